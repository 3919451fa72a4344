const REFUSAL: PropertyDescriptor = {
  enumerable: true,
  get(): never {
    throw new TypeError(
      'A Representation was not sent. Return it by itself, from a handler with @UseInterceptors(ConditionalInterceptor, RangeInterceptor), and list any serialising interceptor before those.',
    );
  },
};

/**
 * Nest would send a representation that no interceptor took as JSON, paths and all. So its first
 * property throws when read. `toJSON` would not stop `ClassSerializerInterceptor`, which copies
 * properties in order and calls the functions that it finds.
 */
// eslint-disable-next-line @typescript-eslint/no-extraneous-class -- a base's property comes first
export abstract class Unserialisable {
  constructor() {
    Object.defineProperty(this, 'unsent', REFUSAL);
  }
}
