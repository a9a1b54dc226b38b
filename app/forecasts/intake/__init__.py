"""From a posted body or file to checked hours. Nothing here touches the database."""
