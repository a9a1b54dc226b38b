// Charts, the countdown, job progress and upload previews. Forms and tables work without it.
"use strict";

const PLOTLY_URL = document.currentScript.dataset.plotly;
const all = (selector, root = document) => [...root.querySelectorAll(selector)];
let plotlyLoaded;

function loadPlotly() {
  return (plotlyLoaded ??= new Promise((onload, onerror) => {
    document.head.append(Object.assign(document.createElement("script"), { src: PLOTLY_URL, onload, onerror }));
  }));
}

async function drawChart(figure) {
  const { data, layout, along, across, sideways } = JSON.parse(figure.querySelector("script").textContent);
  const style = getComputedStyle(document.body);
  const [ink, muted, line, edge] = ["ink", "muted", "line", "edge"].map((name) => style.getPropertyValue(`--${name}`));
  const axis = (own, usual) => ({
    fixedrange: true, automargin: true, gridcolor: line, zerolinecolor: edge, ...usual, ...own,
    title: { standoff: 10, font: { size: 12 }, ...own.title },
  });
  if (figure.clientWidth < 440) { // fewer labels and smaller dots, or they overlap
    if (along.dtick) along.dtick = Math.ceil(1.5 * along.dtick);
    data.filter((trace) => trace.mode === "markers" && trace.x.length > 12).forEach((trace) => (trace.marker.size = 6));
  }
  await loadPlotly();
  await Plotly.newPlot(figure.querySelector(".plot"), data, {
    font: { family: style.fontFamily, size: 12, color: muted },
    margin: { t: 16, r: sideways ? 48 : 12, b: 8, l: 8 },
    showlegend: false, dragmode: false, bargap: 0.3, hovermode: "x unified",
    hoverlabel: { bgcolor: "#fff", bordercolor: line, font: { color: ink }, namelength: -1 },
    ...layout,
    [sideways ? "yaxis" : "xaxis"]: axis(along, { showgrid: false, zeroline: false, ticklabelstandoff: 4, spikecolor: edge, spikethickness: -1 }),
    [sideways ? "xaxis" : "yaxis"]: axis(across, { rangemode: "tozero", tickformat: ",~r", ticklabelstandoff: 6, nticks: 6, tickangle: 0 }),
  }, { displayModeBar: false, showSendToCloud: false, responsive: true });
}

function countDown(element) {
  const closesAt = Date.now() + 1000 * element.dataset.secondsLeft; // by the server's clock, not this one
  const timer = setInterval(() => {
    const seconds = Math.round((closesAt - Date.now()) / 1000);
    const [hours, minutes] = [Math.floor(seconds / 3600), Math.floor(seconds / 60) % 60];
    const text = hours ? `${hours} h ${minutes} min` : `${minutes} min ${seconds % 60} s`;
    element.textContent = seconds > 0 ? text : "Closed";
    if (seconds <= 0) clearInterval(timer);
  }, 1000);
}

async function followJob(element) {
  const reply = await fetch(element.dataset.job).catch(() => null);
  if (reply?.redirected) return location.reload();
  if (reply?.ok) {
    const job = await reply.json();
    if (job.finished_at) return location.reload();
    element.querySelector("progress").value = job.progress;
    if (job.status === "running") element.querySelector("span").textContent = `${Math.round(100 * job.progress)}%`;
  }
  setTimeout(followJob, reply?.ok ? 700 : 5000, element);
}

// A page load would lose the chosen file, so the reply is swapped in around it.
async function upload(form, submitter) {
  const area = form.closest("#upload");
  const chooser = form.elements.file;
  if (chooser.files[0]?.size > area.dataset.maxBytes) {
    return refuse(chooser, `The file is larger than ${area.dataset.maxBytes / 2 ** 20} MB. Send it in parts.`);
  }
  const body = new FormData(form, submitter);
  area.inert = true;
  try {
    const reply = await fetch(form.action, { method: "POST", body });
    if (reply.redirected) return location.reload();
    const page = new DOMParser().parseFromString(await reply.text(), "text/html");
    const fresh = page.querySelector("#upload");
    if (!fresh) return refuse(chooser, page.querySelector("main p").textContent);
    area.replaceWith(fresh);
    fresh.querySelector("[type=file]").files = chooser.files;
    all(".plot", area).forEach((plot) => window.Plotly?.purge(plot));
    prepare(fresh);
  } catch {
    refuse(chooser, "The file could not be sent. Choose it again, and retry.");
  } finally {
    area.inert = false;
  }
}

function refuse(input, message) {
  input.setAttribute("aria-invalid", "true");
  const { id } = input.nextElementSibling;
  input.nextElementSibling.replaceWith(
    Object.assign(document.createElement("p"), { id, className: "error", role: "alert", textContent: message }),
  );
}

function prepare(root) {
  all(".chart", root).forEach(drawChart);
  all("[data-seconds-left]", root).forEach(countDown);
  all("[data-job]", root).forEach(followJob);
  root.querySelector("[aria-invalid], .notice[tabindex]")?.focus();
}

document.addEventListener("submit", (event) => {
  const form = event.target;
  if (form.dataset.confirm && !confirm(form.dataset.confirm)) event.preventDefault();
  if (form.closest("#upload") && form.elements.file) {
    event.preventDefault();
    upload(form, event.submitter);
  }
});

document.addEventListener("change", ({ target }) => {
  if (!target.closest("#upload")) return;
  // What is stored must be what was previewed.
  target.form.elements.store?.remove();
  if (target.type === "file" && target.files.length) target.form.requestSubmit();
});

document.addEventListener("click", async ({ target }) => {
  if ("print" in target.dataset) print();
  if (!target.dataset.copy) return;
  const input = document.getElementById(target.dataset.copy);
  input.select();
  try {
    await navigator.clipboard.writeText(input.value);
    target.textContent = "Copied";
  } catch {
    target.textContent = "Press Ctrl+C"; // browsers offer no clipboard over plain http
  }
});

// The reply to a form takes the address of its page, so that reloading does not post it again.
if (document.body.dataset.page) history.replaceState(null, "", document.body.dataset.page);
prepare(document);
