"""Fingrid Open Data's data route, as its OpenAPI spec describes it."""

import math
from datetime import datetime, timedelta

KEY = "open-data-test-key"


def rows(dataset, first, values, step=timedelta(hours=1)):
    """Times are spelt in both of the service's ways, turn about."""
    endings = (".000Z", ".0000000+00:00")
    return [
        {
            "datasetId": dataset,
            "startTime": f"{first + index * step:%Y-%m-%dT%H:%M:%S}{endings[index % 2]}",
            "endTime": f"{first + (index + 1) * step:%Y-%m-%dT%H:%M:%S}{endings[index % 2]}",
            "value": value,
        }
        for index, value in enumerate(values)
    ]


def open_data(published, largest_page=20_000):
    def answer(request):
        if request.headers["x-api-key"] != KEY:
            return 401, {"statusCode": 401, "message": "Access denied"}
        query = request.query
        start, end = (datetime.fromisoformat(query[name]) for name in ("startTime", "endTime"))
        found = [
            row
            for row in published
            if request.path == f"/api/datasets/{row['datasetId']}/data"
            and start <= datetime.fromisoformat(row["startTime"]) <= end
        ]
        found.sort(key=lambda row: row["startTime"], reverse=query.get("sortOrder") != "asc")
        size, page = min(int(query.get("pageSize", 10)), largest_page), int(query.get("page", 1))
        last = math.ceil(len(found) / size)
        pagination = {
            "total": len(found),
            "lastPage": last,
            "prevPage": page - 1 or None,
            "nextPage": page + 1 if page < last else None,
            "perPage": size,
            "currentPage": page,
            "from": (page - 1) * size,
            "to": min(page * size, len(found)),
        }
        return 200, {"data": found[(page - 1) * size : page * size], "pagination": pagination}

    return answer
