/** A deleted file has no name. */
export interface Named {
  id: string;
  name?: string;
}

/** A person knows a file by its name, and a program by its id. */
export const nameAndId = ({ id, name }: Named): string =>
  name === undefined ? id : `"${name}" (${id})`;
