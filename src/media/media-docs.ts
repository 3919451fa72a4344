import { applyDecorators } from '@nestjs/common';
import { ApiOperation, ApiParam, ApiQuery, ApiResponse } from '@nestjs/swagger';

const options = {
  v: 'the version in `versionedUrl`, which lets a stored file be cached for a year',
  download: 'with any value, sends the file as an attachment',
  token: 'from a link to a private file',
  width: 'of a picture, in pixels; also `w`',
  quality: 'of a picture, 1 to 100; also `q`',
  format: 'of a picture: jpeg, png, webp, avif or auto; of subtitles: vtt',
  playable: 'of a video or sound: the file if browsers play it, or else its converted copy',
  preset: 'a named crop of a picture, such as thumb',
  poster: "with any value, gives a picture of a video, of a sound's cover or of a PDF",
  page: 'of a TIFF, or with `poster` of a PDF; counted from 1',
};

const answers = {
  200: 'The file',
  206: 'The ranges asked for',
  304: "The client's copy is current",
  400: 'The id or a picture option is malformed',
  403: 'The link is wrong, expired or revoked',
  404: 'There is no such file, or it is private',
  412: 'A precondition failed',
  416: 'No range is within the file',
  422: 'The picture or the format cannot be made',
  503: 'The bytes cannot be reached now',
};

/** Describes a media route in the OpenAPI document. */
export function DocumentedMedia(summary: string): MethodDecorator {
  return applyDecorators(
    ApiOperation({ summary }),
    ApiParam({ name: 'id', type: String }),
    ...Object.entries(options).map(([name, description]) =>
      ApiQuery({ name, description, type: String, required: false }),
    ),
    ...Object.entries(answers).map(([status, description]) =>
      ApiResponse({ status: Number(status), description }),
    ),
  );
}
