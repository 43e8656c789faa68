// Every page works without this script, which saves waiting and clicks. It knows
// no rule: it asks the host for the page again, and swaps in what has changed.
"use strict";

document.documentElement.classList.add("scripted");

const byId = (id) => document.getElementById(id);
const pause = (ms) => new Promise((resolve) => setTimeout(resolve, ms));

async function fetchPage(url, options) {
  const response = await fetch(url, options);
  return new DOMParser().parseFromString(await response.text(), "text/html");
}

// swap keeps the element itself, so that a live region is still announced.
function swap(page, id) {
  const [old, fresh] = [byId(id), page.getElementById(id)];
  if (old && fresh && old.innerHTML !== fresh.innerHTML) {
    old.className = fresh.className;
    old.replaceChildren(...fresh.childNodes);
  }
}

// adoptZone tells the host the browser's time zone, until one has been chosen.
async function adoptZone(form) {
  const zone = Intl.DateTimeFormat().resolvedOptions().timeZone;
  if (!zone || zone === form.elements.zone.value) return;
  const response = await fetch(form.action, { method: "POST", body: new URLSearchParams({ zone }), redirect: "manual" });
  // Only a page that a form did not bring can be loaded again without harm.
  const plain = form.elements.back.value === location.pathname + location.search;
  if (response.type === "opaqueredirect" && plain) location.reload();
}

// compose keeps the count, the preview and the checks in step with the form. A
// control's data-redraw names the other parts that change with it.
function compose(form) {
  let queue = Promise.resolve();
  let timer;

  async function ask(control) {
    if (control && !control.isConnected) return; // A second click, on what the first has removed.
    const body = new FormData(form);
    for (const input of form.querySelectorAll("input[type=file]")) {
      if (input !== control) body.delete(input.name);
    }
    if (control?.type === "submit") body.set(control.name, control.value);
    const parts = control?.dataset.redraw.split(" ").filter(byId) ?? [];
    const busy = (state) => [...parts.map(byId), control?.closest("label")].forEach((part) => part?.setAttribute("aria-busy", state));
    busy(true);
    try {
      const page = await fetchPage(form.getAttribute("action"), { method: "POST", body });
      if (!page.getElementById("composer")) throw new Error(page.querySelector("main p")?.textContent);
      const focused = parts.some((id) => byId(id).contains(document.activeElement));
      for (const id of ["count", "verdict", "checks", "send", "refusal", ...parts]) swap(page, id);
      if (control?.type === "file") control.value = "";
      if (focused) form.elements.file?.focus();
      if (byId("refusal").firstChild) byId("refusal").scrollIntoView({ block: "nearest" });
    } catch (error) {
      byId("checks").textContent = `The preview could not be updated. ${error.message}`;
    } finally {
      busy(false);
    }
  }

  // One request at a time, so that an older answer never replaces a newer one.
  function refresh(control) {
    clearTimeout(timer);
    queue = queue.then(() => ask(control));
  }

  form.addEventListener("input", ({ target }) => {
    target.removeAttribute("aria-invalid");
    if ("redraw" in target.dataset) return;
    clearTimeout(timer);
    timer = setTimeout(refresh, target.matches("[type=radio], [type=checkbox], select") ? 0 : 200);
  });
  form.addEventListener("change", ({ target }) => {
    if ("redraw" in target.dataset) refresh(target);
  });
  form.addEventListener("submit", (event) => {
    if (!event.submitter || !("redraw" in event.submitter.dataset)) return;
    event.preventDefault();
    refresh(event.submitter);
  });
}

// watch follows a post that is about to change, but never under someone's hands.
async function watch(post) {
  const url = post.dataset.watch;
  for (let wait = 500; ; wait = Math.min(wait * 1.5, 10000)) {
    await pause(wait);
    if (document.hidden) continue;
    const page = await fetchPage(url).catch(() => null);
    if (!page || post.querySelector("details[open]")) continue;
    swap(page, "post");
    if (!page.querySelector("[data-watch]")) return;
  }
}

// A form that is on its way ignores a second click for a moment.
document.addEventListener("submit", (event) => {
  const form = event.target;
  if (event.defaultPrevented || form.method !== "post") return;
  if (form.querySelector("button[aria-busy=true]")) return event.preventDefault();
  event.submitter?.setAttribute("aria-busy", true);
  setTimeout(() => event.submitter?.removeAttribute("aria-busy"), 5000);
});

document.addEventListener("change", ({ target }) => {
  if (!target.dataset.tick) return;
  for (const box of target.form.querySelectorAll(`[name=${target.dataset.tick}]`)) box.checked = target.checked;
});

document.addEventListener("focusin", ({ target }) => {
  if (target.list?.id === "zones" && !target.list.firstChild) {
    target.list.append(...Intl.supportedValuesOf("timeZone").map((zone) => new Option(zone)));
  }
});

document.querySelectorAll("form[data-detect]").forEach(adoptZone);
document.querySelectorAll("#composer").forEach(compose);
document.querySelectorAll("[data-watch]").forEach(watch);
