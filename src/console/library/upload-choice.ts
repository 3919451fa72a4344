import { createParamDecorator, type ExecutionContext } from '@nestjs/common';
import type { FormState } from '../markup/fields.js';
import { requestState } from '../requests/request-state.js';

/**
 * The upload form as the session last sent it. No link or form has to carry "Upload as" along, so
 * none can reset it and publish the next file.
 */
export const UploadChoice = createParamDecorator(
  (_: unknown, context: ExecutionContext): FormState => {
    const { session } = requestState(context.switchToHttp().getRequest());
    return { values: { visibility: session?.uploadAs ?? 'public' }, errors: {} };
  },
);
