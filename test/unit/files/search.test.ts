import fc from 'fast-check';
import { expect, it } from 'vitest';
import { ANY_GRAM, gramsOfTexts, gramsOfWords } from '../../../src/files/search/grams.js';
import { searchTextOf, searchWordsOf } from '../../../src/files/search/search-text.js';
import { naturalKey } from '../../../src/platform/text/fold.js';

const textOf = (name, addresses = []) =>
  searchTextOf({ name, source: null, sourceKey: null, path: null }, addresses);
const finds = (query, text) => searchWordsOf(query).every((word) => text.includes(word));

it.each([
  ['lodz', 'Łódź'],
  ['soren', 'Søren'],
  ['strasse', 'Straße'],
  ['strasse', 'STRAẞE'],
  ['oeuvre', 'Œuvre'],
  ['aero', 'Ærø'],
  ['dakovo', 'Đakovo'],
  ['thordur', 'Þórður'],
  ['hamrun', 'Ħamrun'],
  ['diyarbakir', 'DİYARBAKIR'],
  ['diyarbakir', 'Diyarbakır'],
  ['da nang', 'Đà Nẵng'],
  ['ijssel', 'Ĳssel'],
  ['office', 'oﬃce'],
  ["l'ete", 'L’été'],
  ["rock'n", 'Rock´n'],
  ["hawai'i", 'Hawaiʻi'],
  ['"a"', '„a“'],
  ['1914-18', '1914–18'],
  ['donau', 'Do\u00adnau'],
  ['ΚΟΣΜΟΣ', 'κόσμος'],
  ['елка', 'Ёлка'],
  ['שלום', 'שָׁלוֹם'],
  ['محمد', 'مُحَمَّـد'],
  ['ガイド', 'ｶﾞｲﾄﾞ'],
  ['서울', '서울'.normalize('NFD')],
  ['2019/07', '2019\\07'],
])('%s and %s find each other', (one, other) => {
  expect([finds(one, textOf(`${other}.jpg`)), finds(other, textOf(`${one}x`))]).toEqual([
    true,
    true,
  ]);
});

it('keeps the marks that tell words apart', () => {
  expect([finds('カ', textOf('ガ')), finds('काम', textOf('कम'))]).toEqual([false, false]);
});

it('finds an old address however it is written', () => {
  for (const stored of ['/up/caf%C3%A9%20noir.jpg', 'old.example/up/café noir.jpg']) {
    const text = textOf('x', [stored]);
    for (const query of ['cafe noir', 'https://old.example/up/caf%C3%A9%20noir.jpg#top', '/up/'])
      expect(finds(query, text), `${query} in ${stored}`).toBe(true);
  }
});

it("never rules out a group that has a query's words", () => {
  const text = fc.string({ unit: fc.constantFrom(...'ab0 /\nσя東京😀\x01'), maxLength: 80 });
  fc.assert(
    fc.property(text, text, fc.nat(80), fc.nat(80), (earlier, added, from, length) => {
      const stored = gramsOfTexts([earlier, added]).split(' ').map(Number);
      for (const one of [earlier, added]) {
        const words = one.slice(from % 20, (from % 20) + length).match(/\S+/g) ?? [];
        expect(stored).toEqual(expect.arrayContaining(gramsOfWords(words)));
      }
    }),
  );
});

it('gives up listing the grams of a very varied text', () => {
  const varied = Array.from({ length: 20_000 }, (_, n) => String.fromCharCode(0x4e00 + n));
  expect(gramsOfTexts([varied.join(''), 'more'])).toBe(String(ANY_GRAM));
});

it('sorts names as people do', () => {
  const names = ['a.jpg', 'Ärger.jpg', 'B.jpg', 'page2.tif', 'Page10.tif', 'zebra', '東京'];
  const keys = names.map(naturalKey);
  expect(keys.toSorted()).toEqual(keys);
});
