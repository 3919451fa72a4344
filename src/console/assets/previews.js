function showFallback(element) {
  if (!element.matches?.('.thumbnail img, .preview > :is(img, video, audio)')) return;
  element.parentElement.querySelector('[data-fallback]')?.removeAttribute('hidden');
  element.remove();
}

document.addEventListener('error', ({ target }) => showFallback(target), { capture: true });

// Some may have failed before this script ran.
for (const element of document.querySelectorAll('img, video, audio')) {
  if (element.error) showFallback(element);
  else if (element.complete && element.currentSrc)
    element.decode().catch(() => showFallback(element));
}
