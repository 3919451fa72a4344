import { once } from 'node:events';
import { writeFileSync } from 'node:fs';
import { get } from 'node:http';
import { join } from 'node:path';
import { buffer } from 'node:stream/consumers';
import { CLIENT_CORE, run, scratch, SECONDS } from './harness.mjs';

/** Prepares the requests, and picks one at random each time. Unseeded, all runs would pick alike. */
const PICKER = `
local requests = {}
function init(args)
  math.randomseed(os.time())
  for line in io.lines(args[1]) do
    local path, name, value = line:match("^(%S+) ?(%S*) ?(.*)$")
    requests[#requests + 1] = wrk.format("GET", path, name ~= "" and { [name] = value } or {})
  end
end
function request() return requests[math.random(#requests)] end
`;

/** Makes each request once, and checks its exact status and size. `fetch` would add fields that wrk does not send. */
export async function checkAnswers(url, requests, { status, size }) {
  for (const [path, name, value] of requests) {
    const [answer] = await once(
      get(url + path, { headers: name && { [name]: value } }),
      'response',
    );
    const { length } = await buffer(answer);
    if (answer.statusCode !== status || length !== size) {
      throw new Error(`${url}${path} gave ${answer.statusCode} with ${length} bytes`);
    }
  }
}

/**
 * Requests a second. Each request is `[path]` or `[path, header, value]`. A sample is checked
 * first, and any error that wrk sees fails the run.
 */
export async function requestRate(url, requests, { status, size, duration = SECONDS }) {
  await checkAnswers(url, requests.slice(0, 20), { status, size });
  const [[path, name, value]] = requests;
  let target = [...(name ? ['-H', `${name}: ${value}`] : []), url + path];
  if (requests.length > 1) {
    const [script, list] = [join(scratch, 'picker.lua'), join(scratch, 'requests')];
    writeFileSync(script, PICKER);
    writeFileSync(list, requests.map((request) => request.join(' ')).join('\n'));
    target = ['-s', script, url, '--', list];
  }
  const wrk = ['wrk', '-t1', '-c32', `-d${duration}s`, '--timeout', '10s', ...target];
  const { stdout } = await run('taskset', ['-c', CLIENT_CORE, ...wrk]);
  if (/Non-2xx|Socket errors/.test(stdout)) throw new Error(stdout);
  return Number(/Requests\/sec:\s*([\d.]+)/.exec(stdout)[1]);
}
