import iconv from 'iconv-lite';
import { describe, expect, it } from 'vitest';
import { decodeText } from '../../../src/playback/subtitles/decode.js';
import { toWebVtt } from '../../../src/playback/subtitles/webvtt.js';

const srt = (text: string) => `1\r\n00:00:01,000 --> 00:00:02,500\r\n${text}\r\n`;

describe('the encoding of subtitles', () => {
  it.each([
    ['windows-1252', 'Café'],
    ['windows-1252', '“It’s 5 € in São Paulo,” said Müller… naïve!'],
    ['windows-1252', '¿Qué pasó, señor?'],
    ['macintosh', 'Où est passée la fenêtre ?'],
    ['windows-1250', 'Właśnie wróciłem, proszę usiąść.'],
    ['iso-8859-2', 'Właśnie wróciłem, proszę usiąść.'],
    ['windows-1250', 'Příští týden už tady nebudu, věř mi.'],
    ['windows-1254', 'Yarın sabah görüşürüz, değil mi?'],
    ['windows-1251', 'Привет, как дела? Я давно тебя не видел.'],
    ['koi8-r', 'Привет, как дела? Я давно тебя не видел.'],
    ['windows-1253', 'Άκουσα ότι θα έρθεις αύριο το πρωί στην πόλη.'],
    ['iso-8859-7', 'Άκουσα ότι θα έρθεις αύριο το πρωί στην πόλη.'],
    ['windows-1255', 'אני לא יודע מה לעשות עם זה היום, אבל הוא אמר את האמת'],
    ['windows-1256', 'مرحبا بكم في المدينة، كيف حالكم اليوم؟'],
    ['shift_jis', 'こんにちは、今日はいい天気ですね。'],
    ['gbk', '你好，我们今天一起去看电影吧。'],
    ['big5', '你好，我們今天一起去看電影吧。'],
    ['euc-kr', '안녕하세요, 오늘 날씨가 정말 좋습니다.'],
    ['utf-8', 'Café 日本'],
    ['utf-16le', 'Café 日本'],
    ['utf-16be', 'Café 日本'],
    ['utf-16', 'Café 日本'],
  ])('is found to be %s for "%s"', (encoding, text) => {
    expect(decodeText(iconv.encode(srt(text), encoding), null)).toBe(srt(text));
  });

  it('is the one stated, unless the bytes are UTF-8', () => {
    expect(decodeText(iconv.encode('č', 'windows-1250'), 'windows-1250')).toBe('č');
    expect(decodeText(Buffer.from('Café'), 'iso-8859-1')).toBe('Café');
    expect(decodeText(Buffer.from('Caf\xe9\x85', 'latin1'), 'iso-8859-1')).toBe('Café…');
    expect(decodeText(Buffer.from('Caf\xe9', 'latin1'), 'unknown-8bit')).toBe('Café');
  });
});

describe('SRT as WebVTT', () => {
  it.each([
    ['<I>Yes</I>, <font color="red">sir</font>', '<i>Yes</i>, sir'],
    ['{i}Yes{/i}<br>sir', '<i>Yes</i>\nsir'],
    ['1 < 2 --> R&D &amp; <script>', '1 &lt; 2 --&gt; R&amp;D &amp; &lt;script&gt;'],
    ['One\r\n\r\ntwo', 'One\ntwo'],
  ])('writes %j as %j', (text, expected) => {
    expect(toWebVtt(srt(text))).toBe(`WEBVTT\n\n00:00:01.000 --> 00:00:02.500\n${expected}\n`);
  });

  it('finds every cue, however it is numbered, spaced and timed', () => {
    const source =
      '\uFEFF\n0:00:01.000->0:00:02.000 X1:40 X2:600\n1984\n\n2\n00:03,000 --> 00:04,000\n{\\an8}Up\n' +
      '3\r00:61:05,000 --> 01:01:06\rCount to\r10\r\r01:02:00,000 --> 01:02:01,000\nEnd\n\x1a';
    expect(toWebVtt(source).split('\n\n')).toEqual([
      'WEBVTT',
      '00:00:01.000 --> 00:00:02.000\n1984',
      '00:00:03.000 --> 00:00:04.000 line:0\nUp',
      '01:01:05.000 --> 01:01:06.000\nCount to\n10',
      '01:02:00.000 --> 01:02:01.000\nEnd\n',
    ]);
  });

  it('leaves WebVTT as it is, but for times that browsers would drop', () => {
    const vtt =
      'WEBVTT - a film\n\nNOTE x\n\nid\n00:01.000 --> 00:02.000 align:end\n<c.red>Hi</c>\n';
    expect(toWebVtt(vtt)).toBe(vtt);
    expect(toWebVtt(`WEBVTT\r\n\r\n${srt('Hi')}`)).toContain('00:00:01.000 --> 00:00:02.500\nHi');
  });

  it('refuses a text without cues', () => {
    expect(() => toWebVtt('Dear diary')).toThrow('neither SRT nor WebVTT');
  });
});
