function element(tag, text, attributes = {}) {
  const made = Object.assign(document.createElement(tag), { textContent: text });
  for (const [name, value] of Object.entries(attributes)) made.setAttribute(name, value);
  return made;
}

export function actionButton(label, act) {
  const button = element('button', label, { type: 'button', class: 'button' });
  button.addEventListener('click', act);
  return button;
}

/** Signing in leads back to this page. */
export function signInLink() {
  const next = location.href.split('#')[0].slice(document.baseURI.length);
  return element('a', 'Sign in again', { href: `sign-in?${new URLSearchParams({ next })}` });
}

export function clearMessage(form) {
  form.querySelector('.drop-zone ~ :is(.field-error, .upload-status)')?.remove();
}

function show(form, line) {
  clearMessage(form);
  form.querySelector('.drop-zone').after(line);
}

/** `wayOut` is a link or a button. */
export function showFailure(form, text, wayOut = '') {
  const line = element('p', '', { class: 'field-error upload-failure', role: 'alert' });
  line.append(element('span', text), ' ', wayOut);
  // It is about an earlier upload, and would be read as about this one.
  document.querySelector('main > .message.good')?.remove();
  show(form, line);
  line.scrollIntoView({ block: 'nearest' });
}

export function showStatus(form, text) {
  const line = form.querySelector('.upload-status');
  if (!line) show(form, element('p', text, { class: 'hint upload-status', role: 'status' }));
  else if (line.textContent !== text) line.textContent = text;
}
