// Keeps each [data-live] element like the server's, and says so when it cannot. Also wakes the copy and print buttons.

const PAUSE_MS = 10_000;
/** For an element with an address of its own, which is small and which someone is waiting on. */
const SHORT_PAUSE_MS = 2_000;
const DEADLINE_MS = 15_000;

const live = document.querySelector("[data-live]");
if (live instanceof HTMLElement) keepFresh(live);
wakeButtons();

/** @param {HTMLElement} region */
async function keepFresh(region) {
  const banner = /** @type {HTMLElement} */ (document.getElementById("stalled"));
  let freshAt = new Date();
  let took = 0;
  for (;;) {
    // A page that is slow to make is asked for less often.
    await pause((region.dataset.live ? SHORT_PAUSE_MS : PAUSE_MS) + Math.min(5 * took, 30_000));
    const started = performance.now();
    const trouble = await refresh(region);
    took = performance.now() - started;
    if (!trouble) freshAt = new Date();
    const time = freshAt.toLocaleString(undefined, { weekday: "short", hour: "2-digit", minute: "2-digit", timeZoneName: "short" });
    const text = trouble ? `Not updating: ${trouble}. What you see is from ${time}.` : "";
    // Setting it again would make a screen reader say it again.
    if (banner.textContent !== text) banner.textContent = text;
    banner.hidden = !trouble;
  }
}

/**
 * Ends early when the tab comes back into view, and not at all while it is hidden.
 * @param {number} milliseconds
 * @returns {Promise<void>}
 */
function pause(milliseconds) {
  return new Promise((resolve) => {
    const wake = () => {
      if (document.hidden) return;
      clearTimeout(timer);
      document.removeEventListener("visibilitychange", wake);
      resolve();
    };
    const timer = setTimeout(wake, milliseconds);
    document.addEventListener("visibilitychange", wake);
  });
}

/**
 * @param {HTMLElement} region
 * @returns {Promise<string | null>} Why it could not be done.
 */
async function refresh(region) {
  try {
    const response = await fetch(region.dataset.live || location.href, { signal: AbortSignal.timeout(DEADLINE_MS) });
    if (response.redirected) return "you are signed out, so load this page again";
    const fresh = new DOMParser().parseFromString(await response.text(), "text/html").getElementById(region.id);
    if (!response.ok || !fresh) return `the server answers with error ${response.status}`;
    morphChildren(region, fresh);
    return null;
  } catch {
    return "the server cannot be reached";
  }
}

/**
 * Changes only what differs, so that focus, selection and scrolling stay where they are.
 * @param {Element} shown
 * @param {Element} fresh
 */
function morphChildren(shown, fresh) {
  const unmatched = [...shown.children];
  /** @type {Node[]} */
  const wanted = [...fresh.childNodes].map((node) => {
    if (!(node instanceof Element)) return node;
    const place = unmatched.findIndex((old) => old.tagName === node.tagName && old.id === node.id);
    const old = place < 0 ? undefined : unmatched.splice(0, place + 1).pop();
    return old ? morph(old, node) : node;
  });
  for (const old of [...shown.children]) if (!wanted.includes(old)) old.remove();
  wanted.forEach((node, place) => {
    while (shown.childNodes[place] instanceof Text && shown.childNodes[place] !== node) {
      if (shown.childNodes[place]?.isEqualNode(node)) return;
      shown.childNodes[place]?.remove();
    }
    if (shown.childNodes[place] !== node) shown.insertBefore(node, shown.childNodes[place] ?? null);
  });
  while (shown.childNodes.length > wanted.length) shown.lastChild?.remove();
}

/**
 * Leaves alone what the user has changed: a form's fields, and whether details are unfolded.
 * @param {Element} shown
 * @param {Element} fresh
 */
function morph(shown, fresh) {
  if (shown instanceof HTMLFormElement || shown.isEqualNode(fresh)) return shown;
  for (const name of shown.getAttributeNames()) {
    if (name !== "open" && !fresh.hasAttribute(name)) shown.removeAttribute(name);
  }
  for (const { name, value } of fresh.attributes) {
    if (shown.getAttribute(name) !== value) shown.setAttribute(name, value);
  }
  morphChildren(shown, fresh);
  return shown;
}

/** They start hidden, because without a script they would do nothing. */
function wakeButtons() {
  for (const button of document.querySelectorAll("button")) {
    if ("print" in button.dataset) {
      button.hidden = false;
      button.addEventListener("click", () => print());
    }
    // There is no clipboard without TLS, except on loopback.
    if ("copy" in button.dataset && isSecureContext) {
      button.hidden = false;
      button.addEventListener("click", async () => {
        await navigator.clipboard.writeText(button.closest(".secret")?.querySelector("pre")?.textContent ?? "");
        button.textContent = "Copied";
      });
    }
  }
}
