/** Types that share a container, between which a file's first bytes cannot be trusted to choose. */
const CONTAINERS = [
  /^(?:audio|video)\/(?:mp4|quicktime|3gpp2?|x-m4[a-z])$/,
  /^(?:audio|video|application)\/(?:ogg|opus|vorbis|speex)$/,
  /^(?:audio|video)\/(?:webm|(?:x-)?matroska)$/,
  /^(?:audio|video|application)\/(?:x-ms-(?:asf|wm[av])|vnd\.ms-asf)$/,
  /^audio\/(?:wav|vnd\.wave)$/,
  /^video\/(?:x-msvideo|vnd\.avi)$/,
  /^video\/(?:mpeg|mp[12]p|mp1s)$/,
  /^image\/a?png$/,
  /^image\/(?:avif|hei[cf](?:-sequence)?)$/,
  /^image\/(?:jp[2xh]|j2c|jphc)$/,
  /^image\/(?:x-icon|vnd\.microsoft\.icon)$/,
  /^image\/(?:tiff|x-(?:adobe|canon|nikon|sony)-.*)$/,
  /^application\/(?:pdf|postscript|illustrator)$/,
  /^application\/(?:x-cfb|msword|vnd\.ms-(?:excel|powerpoint|outlook)|vnd\.visio)$/,
  /^application\/(?:x-)?(?:gzip|tar)$/,
  /^application\/(?:x-msdownload|x-msdos-program)$/,
  /^application\/(?:.*\+zip|zip|x-zip-compressed|java-archive|vnd\.(?:openxml|oasis|android|apple|google-earth\.kmz|ms-.*macroenabled).*)$/,
];

/** What a browser could run. The bytes never promote a file to one of these. */
const RUNNABLE = /html|[/+]xml$|(?:java|ecma)script|shockwave|wasm/;

export const isRunnable = (type: string): boolean => RUNNABLE.test(type);

export const isSameFormat = (one: string, other: string): boolean =>
  one === other || CONTAINERS.some((types) => types.test(one) && types.test(other));

/** Text can begin like a binary format, as a list that starts with "GIF" or "ID3" does. */
export function couldBeText(head: Buffer): boolean {
  // eslint-disable-next-line no-control-regex
  return !/^%PDF-|[\x00-\x08\x0e-\x1a\x1c-\x1f]/.test(head.toString('latin1', 0, 1024));
}
