/** A warning or an error as it is kept in a record and shown by the API. */
export interface Note {
  code: string;
  detail: string;
}
