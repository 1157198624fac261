"use strict";
// The server decides everything. This only sends each answer as it is typed, and shows the reply.
const byId = (id) => document.getElementById(id);
const form = byId("answers");
const preview = byId("preview");
const pause = (milliseconds) => new Promise((wake) => setTimeout(wake, milliseconds));
let leaving = false;
addEventListener("beforeunload", () => { leaving = true; setTimeout(() => { leaving = false; }, 2000); });
addEventListener("pageshow", (event) => event.persisted && location.reload());

// The reply, or null if there is none.
async function ask(address, body) {
  try {
    const reply = await fetch(address, body && { method: "POST", body, keepalive: true });
    byId("offline").hidden = reply.status !== 403;
    return reply.ok ? await reply.json() : null;
  } catch {
    byId("offline").hidden = leaving;
    return null;
  }
}

function mark(field, message) {
  form.querySelectorAll(".field > .fault").forEach((fault) => { fault.textContent = ""; });
  form.querySelectorAll("[aria-invalid]").forEach((input) => input.removeAttribute("aria-invalid"));
  if (!field) return;
  byId(`${field}-fault`).textContent = message;
  byId(field).setAttribute("aria-invalid", "true");
  byId(field).closest("details")?.setAttribute("open", "");
}

let edits = 0;
let previewing = false;

// One preview is made at a time, and again if an answer changed meanwhile.
async function showPreview() {
  if (!preview || previewing) return;
  previewing = true;
  preview.setAttribute("aria-busy", "true");
  let seen, reply;
  do {
    seen = edits;
    await saved;
    reply = await ask(preview.dataset.ask);
  } while (seen !== edits);
  if (reply) {
    const focused = preview.contains(document.activeElement) && document.activeElement.id;
    const scrolled = Array.from(preview.querySelectorAll(".scroll"), (box) => box.scrollLeft);
    preview.innerHTML = reply.html;
    preview.querySelectorAll(".scroll").forEach((box, place) => { box.scrollLeft = scrolled[place] ?? 0; });
    if (focused) byId(focused)?.focus({ preventScroll: true });
    if (reply.field || edits) mark(reply.field, reply.message);
  }
  preview.setAttribute("aria-busy", "false");
  previewing = false;
}

let saved = Promise.resolve();
let unsaved = 0;
let timer;

// Answers go out in their order, and a preview follows once the typing pauses.
function send(address, body, wait) {
  edits += 1;
  unsaved += 1;
  preview?.setAttribute("aria-busy", "true");
  saved = saved.then(async () => {
    const reply = await ask(address, body);
    unsaved -= 1;
    if (!reply) return;
    for (const box of form.querySelectorAll(".field")) box.hidden = !(box.dataset.field in reply.applying);
    for (const radio of form.querySelectorAll("[type=radio]")) {
      const open = reply.choices[radio.name];
      radio.parentElement.hidden = !open.includes(radio.value);
      if (!unsaved && radio.name in reply.applying) radio.checked = radio.value === reply.applying[radio.name];
    }
    for (const [name, value] of Object.entries(reply.changed)) byId(name).value = value;
    if (!preview) mark(null);
  });
  clearTimeout(timer);
  timer = setTimeout(showPreview, wait);
}

function giveRole(menu) {
  const table = menu.closest("table");
  const menus = Array.from(table.querySelectorAll("select"));
  const body = new URLSearchParams({ file: table.dataset.file, column: menus.indexOf(menu), role: menu.value });
  for (const each of menus) {
    body.append("called", each.dataset.called);
    body.append("roles", each.value);
  }
  send(form.dataset.roles, body, 0);
}

function upload(input) {
  // A little of the limit goes on the form's other fields.
  if (input.files[0]?.size > form.dataset.limit - 100000) {
    input.value = "";
    mark(input.id, form.dataset.tooLarge);
  } else if (input.files.length) {
    saved.then(() => form.requestSubmit());
  }
}

function acceptDrops(zone) {
  const input = zone.querySelector("input");
  zone.addEventListener("dragover", () => zone.classList.add("over"));
  zone.addEventListener("dragleave", () => zone.classList.remove("over"));
  zone.addEventListener("drop", ({ dataTransfer }) => {
    zone.classList.remove("over");
    if (dataTransfer.files.length > 1) return mark(input.id, "Drop one file here at a time.");
    input.files = dataTransfer.files;
    upload(input);
  });
}

if (form) {
  form.addEventListener("input", ({ target }) => {
    if (target.type === "file") upload(target);
    else if (target.dataset.called) giveRole(target);
    else send(form.dataset.save, new URLSearchParams({ [target.name]: target.value }), target.type === "text" ? 400 : 0);
  });
  // A half-typed answer that arrived after the form would replace the whole one.
  form.addEventListener("submit", (event) => {
    if (!unsaved) return;
    event.preventDefault();
    saved.then(() => form.requestSubmit(event.submitter));
  });
  form.querySelectorAll(".drop").forEach(acceptDrops);
  // A file that misses its box would otherwise replace the page.
  for (const kind of ["dragover", "drop"]) addEventListener(kind, (event) => event.preventDefault());
  addEventListener("pagehide", () => unsaved && navigator.sendBeacon(form.dataset.save, new FormData(form)));
  showPreview();
}

async function watch(box, show) {
  for (let wait = 100; ; wait = Math.min(1.3 * wait, 400)) {
    await pause(wait);
    const reply = await ask(box.dataset.ask);
    if (reply ? show(reply) : !byId("offline").hidden) return;
  }
}

if (byId("warming")) watch(byId("warming"), ({ warming }) => (byId("warming").hidden = !warming));

if (byId("progress")) {
  watch(byId("progress"), ({ stage, doing, progress }) => {
    byId("doing").textContent = doing;
    if (progress) [byId("bar").value, byId("bar").max] = progress;
    else byId("bar").removeAttribute("value");
    if (stage === byId("progress").dataset.stage) return false;
    location.reload();
    return true;
  });
}

// The frame is as tall as its report, so that the page has one scroll bar.
function fit(frame) {
  const page = frame.contentDocument.body;
  if (page) new ResizeObserver(() => { frame.style.height = `${page.offsetHeight + 4}px`; }).observe(page);
}

if (byId("report")) {
  byId("report").addEventListener("load", ({ target }) => fit(target));
  if (byId("report").contentDocument?.querySelector("footer")) fit(byId("report"));
}

for (const guarded of document.querySelectorAll("[data-confirm]")) {
  guarded.addEventListener("submit", (event) => confirm(guarded.dataset.confirm) || event.preventDefault());
}
