// Shows one part at a time. The server writes each part's markup into the list of contents.
import { Contents } from './contents.js';
import { attachStream } from './streams.js';
import { Zoom } from './zoom.js';

const byId = (id) => document.getElementById(id);
const { body } = document;
const number = byId('number');

const contents = new Contents(byId('contents'));
const zoom = new Zoom(byId('zoom'), { onSwipe: (step) => show(wanted + step), onError: report });

/** The order that was last asked for, which may still be loading. */
let wanted = 0;
let shown;
let stopStream;

function report(message) {
  byId('problem').textContent = message;
}

async function show(order, { play = false } = {}) {
  const asked = (wanted = Math.max(1, Math.min(order, contents.total ?? Infinity)));
  let item;
  try {
    item = await contents.find(asked, () => wanted === asked);
  } catch (error) {
    wanted = Number(shown?.value ?? 0);
    return report(error.message);
  }
  if (!item || wanted !== asked) return;
  number.value = wanted = item.value;
  if (item !== shown) present(item);
  if (play) startPlayer();
}

function present(item) {
  const link = item.querySelector('a');
  const markup = item.querySelector('template').content.cloneNode(true);
  const [label, { service, alt }] = [link.textContent.trim(), item.dataset];
  shown?.querySelector('a').removeAttribute('aria-current');
  if (shown) history.replaceState(null, '', `#page=${item.value}`);
  shown = item;
  link.setAttribute('aria-current', 'true');
  scrollTo(item);

  report('');
  stopStream?.();
  for (const part of [...markup.children]) byId(part.dataset.for).replaceChildren(part);
  const player = byId('player').querySelector('audio, video');
  const fail = () => report('This browser cannot play the file. Download it under Details.');
  player?.addEventListener('error', fail);
  stopStream = player?.dataset.stream && attachStream(player, fail);
  body.classList.toggle('zooms', service !== undefined);
  zoom.open(service, alt ?? label);

  byId('label').textContent = label;
  byId('total').textContent = `of ${contents.total ?? `${contents.known}+`}`;
  // Not `disabled`, which would take the focus away from a keyboard's user.
  byId('previous').setAttribute('aria-disabled', item.value === 1);
  byId('next').setAttribute('aria-disabled', item.value === contents.total);
}

/** `scrollIntoView` would also scroll the page that frames this one. */
function scrollTo(item) {
  const list = byId('contents');
  const [inner, outer] = [item.getBoundingClientRect(), list.getBoundingClientRect()];
  list.scrollTop += Math.min(inner.top - outer.top, Math.max(0, inner.bottom - outer.bottom));
}

function startPlayer() {
  // A refusal leaves the player's own controls, and a failure is reported by its error event.
  byId('player')
    .querySelector('audio, video')
    ?.play()
    .catch(() => undefined);
}

/** At most one of the two panels is open. */
function openPanel(name) {
  body.dataset.panel = name ?? '';
  for (const button of document.querySelectorAll('[aria-controls]')) {
    button.setAttribute('aria-expanded', button.getAttribute('aria-controls') === name);
  }
  if (name === 'contents' && shown) scrollTo(shown);
}

const narrow = matchMedia('(max-width: 44rem)');
const isList = body.dataset.layout === 'list';
const panelsCover = () => narrow.matches && !isList;

const actions = {
  previous: () => show(wanted - 1),
  next: () => show(wanted + 1),
  'zoom-in': () => zoom.by(2),
  'zoom-out': () => zoom.by(0.5),
  fit: () => zoom.fit(),
  rotate: () => zoom.rotate(),
  'full-screen': () =>
    document.fullscreenElement
      ? document.exitFullscreen()
      : document.documentElement.requestFullscreen(),
};
for (const [id, act] of Object.entries(actions)) byId(id).addEventListener('click', act);
byId('full-screen').hidden = !document.fullscreenEnabled;

for (const button of document.querySelectorAll('[aria-controls]')) {
  const name = button.getAttribute('aria-controls');
  const otherwise = isList ? 'contents' : undefined;
  button.addEventListener('click', () => openPanel(body.dataset.panel === name ? otherwise : name));
}

byId('contents').addEventListener('click', async (event) => {
  const link = event.target.closest('a');
  if (!link || event.ctrlKey || event.metaKey || event.shiftKey) return;
  event.preventDefault();
  const item = link.closest('li');
  await show(item?.value ?? Number(link.dataset.order), { play: item !== null });
  if (!item) shown.querySelector('a').focus({ preventScroll: true });
  else if (panelsCover()) closePanel();
});

function closePanel() {
  document.querySelector('[aria-expanded=true]')?.focus({ preventScroll: true });
  openPanel();
}

number.addEventListener('change', () => show(Math.trunc(number.valueAsNumber) || wanted));

const keys = {
  PageUp: actions.previous,
  PageDown: actions.next,
  ArrowLeft: () => (zoom.isZoomed ? zoom.pan(-1, 0) : actions.previous()),
  ArrowRight: () => (zoom.isZoomed ? zoom.pan(1, 0) : actions.next()),
  ArrowUp: () => zoom.pan(0, -1),
  ArrowDown: () => zoom.pan(0, 1),
  Home: () => show(1),
  End: () => show(Infinity),
  '+': actions['zoom-in'],
  '=': actions['zoom-in'],
  '-': actions['zoom-out'],
  0: actions.fit,
  r: actions.rotate,
};

document.addEventListener('keydown', (event) => {
  if (event.key === 'Escape' && !isList) closePanel();
  const hasOwnKeys = event.target.closest('input, audio, video, #details, #notes');
  const scrolls = /^Arrow(Up|Down)$/.test(event.key) && event.target.closest('#contents');
  const isShortcut = event.ctrlKey || event.metaKey || event.altKey;
  if (!Object.hasOwn(keys, event.key) || hasOwnKeys || scrolls || isShortcut) return;
  event.preventDefault();
  keys[event.key]();
});

const showAddressed = () => show(Number(/^#page=(\d+)$/.exec(location.hash)?.[1] ?? 1));
addEventListener('hashchange', showAddressed);

body.classList.add('scripted');
openPanel(isList || (!narrow.matches && contents.known > 1) ? 'contents' : undefined);
showAddressed();
