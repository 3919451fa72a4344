/** Plays the HLS playlist in `data-stream`, and gives a function that stops it. */
export function attachStream(player, onError) {
  const url = new URL(player.dataset.stream, location.href).href;
  const attached = import('../../../collections/player/hls.js').then(({ default: Hls }) => {
    if (!Hls.isSupported()) {
      player.src = url;
      return undefined;
    }
    const hls = new Hls();
    hls.on(Hls.Events.ERROR, (_, { fatal }) => fatal && onError());
    hls.loadSource(url);
    hls.attachMedia(player);
    return hls;
  }, onError);
  return () => attached.then((hls) => hls?.destroy());
}
