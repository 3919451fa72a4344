import { Problem } from '../platform/errors/problem.js';

export function uploadNotFound(): Problem {
  const detail =
    'This token has no such upload. It may have expired or been ended, so start a new one.';
  return new Problem('not_found', detail);
}

export function uploadMoved(): Problem {
  const detail = 'The upload is at another offset. Ask for it with HEAD, and go on from there.';
  return new Problem('conflict', detail);
}
