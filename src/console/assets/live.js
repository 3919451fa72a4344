import { requestPage } from './request-page.js';

const LONGEST_PAUSE_MS = 1000;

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

async function follow() {
  for (let pause = 150; document.querySelector('main[data-live]'); pause *= 2) {
    await new Promise((resolve) => setTimeout(resolve, Math.min(pause, LONGEST_PAUSE_MS)));
    if (document.hidden) continue;
    const here = location.href.split('#')[0];
    // The service may be restarting, so keep polling after a failure.
    const page = await requestPage(here).catch(() => null);
    if (page && page.url !== here) return location.assign(page.url);
    if (page && page.status < 500) patchDom(document.querySelector('main'), page.main);
  }
}

void follow();
