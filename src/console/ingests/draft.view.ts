import { plainLink, type Anchor } from '../markup/components.js';
import { html, onlyFor, type Html } from '../markup/html.js';

// A link would lose the options that were edited on a dry run's page. So what leads to another
// view of the dry run is a button of their form, which saves them as a draft on the way.

export const OPTIONS_FORM = 'options';

export const viaDraft =
  (id: string): Anchor =>
  (link, attributes) =>
    onlyFor(
      'admin',
      html`<button
        form="${OPTIONS_FORM}"
        formaction="imports/${id}/draft"
        name="next"
        value="${link.href}"
        ${attributes}
      >
        ${link.label}
      </button>`,
      plainLink(link, attributes),
    );

/** Enter in a field presses the form's first button on the page, so this must come before those. */
export const enterChecksAgain: Html = html`<button
  hidden
  form="${OPTIONS_FORM}"
  name="do"
  value="check"
></button>`;
