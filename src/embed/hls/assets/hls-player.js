// Plays each <video data-hls> on someone else's page. It runs once for each piece of markup, and
// leaves nothing in the page's globals.
{
  const library = new URL('hls.js', document.currentScript.src);
  // Without Media Source Extensions, as on an older iPhone, the browser plays the <source> itself.
  const canStream = 'MediaSource' in window || 'ManagedMediaSource' in window;

  for (const video of canStream ? document.querySelectorAll('video[data-hls=""]') : []) {
    video.dataset.hls = 'attached';
    void import(library).then(({ default: Hls }) => {
      // A browser with HLS of its own may have begun by now.
      const hasBegun = video.readyState > 0 && !video.paused;
      if (hasBegun || !Hls.isSupported()) return;
      const [src, fragment] = video.querySelector('source').src.split('#');
      const wasAskedToPlay = !video.paused;
      const hls = new Hls({ startPosition: Number(/^t=([\d.]+)(,|$)/.exec(fragment)?.[1] ?? -1) });
      hls.loadSource(src);
      hls.attachMedia(video);
      if (wasAskedToPlay) video.play().catch(() => undefined);
    });
  }
}
