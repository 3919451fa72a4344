/** The list of parts. A long one comes in stretches, and only one of those is kept at a time. */
export class Contents {
  /** The number of parts, once the last stretch has been seen. */
  total;
  /** How many parts there are at least. */
  known = 0;
  #element;
  /** The first order and the URL of each stretch that was heard of, in order. */
  #stretches = [{ first: 1, url: location.pathname }];

  constructor(element) {
    this.#element = element;
    const { first } = rangeOf(element);
    if (first > 1) this.#stretches.push({ first, url: location.href });
    this.#note(element);
  }

  /** The list item with this order, or the last one. Gives up once `isWanted` says no. */
  async find(order, isWanted) {
    let list = this.#element;
    for (let range = rangeOf(list); !holds(range, order); range = rangeOf(list)) {
      const stretch = this.#stretches.findLast(({ first }) => first <= order);
      list = await load(stretch.url);
      if (!isWanted()) return undefined;
      this.#note(list);
      if (rangeOf(list).first !== stretch.first) {
        throw new Error('The collection has changed. Load the page again.');
      }
    }
    if (list !== this.#element) this.#element.replaceChildren(...list.children);
    const items = [...this.#element.querySelectorAll('ol > li')];
    return items.find(({ value }) => value === order) ?? items.at(-1);
  }

  #note(list) {
    const { last, next } = rangeOf(list);
    this.known = Math.max(this.known, last);
    if (!next) {
      this.total = last;
    } else if (!this.#stretches.some(({ first }) => first === last + 1)) {
      this.#stretches.push({ first: last + 1, url: next });
      this.#stretches.sort((a, b) => a.first - b.first);
    }
  }
}

function rangeOf(list) {
  const { firstElementChild, lastElementChild } = list.querySelector('ol');
  const next = list.querySelector('[rel=next]')?.getAttribute('href');
  return { first: firstElementChild?.value ?? 0, last: lastElementChild?.value ?? 0, next };
}

const holds = ({ first, last, next }, order) => first <= order && (order <= last || !next);

async function load(url) {
  const page = new DOMParser().parseFromString(await (await request(url)).text(), 'text/html');
  return page.getElementById('contents');
}

/** Fails with the server's own words, such as that a link has expired. */
export async function request(url) {
  const response = await fetch(url).catch(() => {
    throw new Error('The server cannot be reached. Try again.');
  });
  if (response.ok) return response;
  const problem = await response.json().catch(() => ({}));
  throw new Error(problem.detail ?? `The server answered with status ${response.status}.`);
}
