import { requestPage } from './request-page.js';

const LONGEST_PAUSE_MS = 1000;
const STALE_AFTER_MS = 5000;
const GIVE_UP_AFTER_MS = 30_000;

const sleep = (ms) => new Promise((resolve) => setTimeout(resolve, ms));

/** Changes only what differs, so that the focus, a selection and a click under way all survive. */
function patchDom(node, fresh) {
  if (node.isEqualNode(fresh)) return;
  const isSameShape =
    node instanceof Element &&
    node.nodeName === fresh.nodeName &&
    node.childNodes.length === fresh.childNodes.length &&
    // Do not turn one button into another while the user may be pressing it.
    node.getAttribute('action') === fresh.getAttribute('action');
  if (!isSameShape) {
    node.replaceWith(fresh);
    return;
  }
  for (const name of node.getAttributeNames()) node.toggleAttribute(name, fresh.hasAttribute(name));
  for (const { name, value } of fresh.attributes) node.setAttribute(name, value);
  const freshChildren = [...fresh.childNodes];
  [...node.childNodes].forEach((child, at) => patchDom(child, freshChildren[at]));
}

/** Takes back what the page says of the present. The next answer puts all of it right. */
function showStale(since) {
  const main = document.querySelector('main');
  if (main.querySelector('.stale')) return;
  const message = document.createElement('div');
  message.className = 'message warning stale';
  message.setAttribute('role', 'alert');
  message.textContent = `The service does not answer. This is how things stood at ${since.toLocaleTimeString()}. The work goes on once the service runs, and this page keeps trying.`;
  main.prepend(message);
  for (const badge of main.querySelectorAll('.badge.busy')) {
    badge.classList.replace('busy', 'plain');
    badge.textContent = 'Not known';
  }
  for (const estimate of main.querySelectorAll('[data-estimate]')) estimate.remove();
}

async function follow() {
  // With its notice, which is taken out of the address bar and must stay on the page.
  const here = location.href.split('#')[0];
  let answeredAt = new Date();
  for (let pause = 150; document.querySelector('main[data-live]'); pause *= 2) {
    await sleep(Math.min(pause, LONGEST_PAUSE_MS));
    if (document.hidden) continue;
    const slow = setTimeout(showStale, STALE_AFTER_MS, answeredAt);
    // The service may be restarting, so keep polling after a failure.
    const page = await Promise.race([requestPage(here), sleep(GIVE_UP_AFTER_MS)]).catch(() => null);
    clearTimeout(slow);
    if (page && page.url !== here) return location.assign(page.url);
    if (page && page.status < 500) {
      answeredAt = new Date();
      document.querySelector('.stale')?.remove();
      patchDom(document.querySelector('main'), page.main);
    } else showStale(answeredAt);
  }
}

void follow();
