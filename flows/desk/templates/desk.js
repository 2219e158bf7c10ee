// The pages work without this. It only fetches them again, and swaps in the parts that change.
"use strict";

const TYPING_PAUSE_MS = 250, POLL_MS = 1500;

async function fetchPage(address, options) {
  const response = await fetch(address, options);
  return new DOMParser().parseFromString(await response.text(), "text/html");
}

function swapIn(page) {
  for (const part of document.querySelectorAll("[data-live]")) {
    const fresh = page.getElementById(part.id);
    if (fresh && !fresh.isEqualNode(part)) part.replaceChildren(...fresh.childNodes);
  }
  for (const field of document.querySelectorAll("input[id^=quantity-]")) {
    field.ariaInvalid = page.getElementById(field.id)?.ariaInvalid ?? null;
  }
}

function recalculateWhileTyping(form) {
  let timer, edits = 0;
  async function recalculate(edit) {
    const body = new URLSearchParams(new FormData(form));
    body.set("action", "recalculate");
    // `form.action` would be the buttons of that name.
    const page = await fetchPage(form.getAttribute("action"), { method: "POST", body });
    if (edit === edits) swapIn(page);
  }
  form.addEventListener("input", ({ target }) => {
    if (!target.name.startsWith("quantity-")) return;
    clearTimeout(timer);
    timer = setTimeout(recalculate, TYPING_PAUSE_MS, ++edits);
  });
  form.addEventListener("submit", (event) => {
    if (event.submitter?.value === "recalculate") event.preventDefault();
    else clearTimeout(timer);
  });
}

async function followRun() {
  const page = await fetchPage(location.pathname);
  if (!page.querySelector("[data-polls]")) return location.replace(location.pathname);
  swapIn(page);
  setTimeout(followRun, POLL_MS);
}

document.querySelectorAll("form[data-recalculates]").forEach(recalculateWhileTyping);
if (document.querySelector("[data-polls]")) setTimeout(followRun, POLL_MS);
document.querySelector("[aria-invalid]")?.focus();
