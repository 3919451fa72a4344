// Has the kernel keep a decoder from all but what it needs, with Linux's Landlock. See landlock(7).
import { execFile } from 'node:child_process';
import { promisify } from 'node:util';
import { Logger } from '@nestjs/common';

/** All that a program may use, beside the descriptors that it inherits and the system's libraries. */
export interface Allowance {
  /** Files and folders. One that does not exist is passed over. */
  read: string[];
  write?: string[];
  /** The one TCP port that it may connect to. */
  port?: number;
}

/** What to put before a command. It is empty where the system cannot confine the program. */
export type Sandbox = (more?: Partial<Allowance>) => string[];

export function noSandbox(program: string, cause: string): Sandbox {
  new Logger('Sandbox').log(`${program} decodes without a sandbox: ${cause}`);
  return () => [];
}

const PERL = '/usr/bin/perl';
const PRCTL: Partial<Record<NodeJS.Architecture, number>> = { x64: 157, arm64: 167 };
const TRIAL_MS = 60_000;

const SYSTEM = [
  ...['/lib', '/lib64', '/usr/lib', '/usr/lib64', '/usr/local/lib', '/etc/ld.so.cache'],
  ...['/etc/localtime', '/dev/urandom', '/proc/self', '/proc/cpuinfo'],
  ...['/proc/meminfo', '/sys/devices/system/cpu', '/sys/fs/cgroup'],
  ...`${process.env.LD_LIBRARY_PATH ?? ''}:${process.env.LD_PRELOAD ?? ''}`
    .split(/[: ]/)
    .filter((path) => path.startsWith('/')),
];

/**
 * Node cannot make a system call, and Perl is part of every Debian and Ubuntu. Calls 444 to 446
 * create a set of rules, add to it and enforce it. Each later ABI can deny more: moving files (2),
 * truncating them (3), TCP (4), and signals and abstract sockets (6). Node does not start if it
 * cannot read OpenSSL's configuration, which may be anywhere, so it is given an empty one.
 */
const LAUNCHER = `
sub fail { print STDERR "Landlock: $_[0]: $!\\n"; exit 126 }
my $prctl = 0 + shift;
my $abi = syscall(444, 0, 0, 1);
$abi > 0 or fail("not available");
my $all = $abi >= 3 ? 0x7fff : 0x1fff;
my $denied = pack("QQQ", $all, $abi >= 4 ? 3 : 0, $abi >= 6 ? 3 : 0);
my $rules = syscall(444, $denied, 24, 0);
$rules >= 0 or fail("no rule set");
while ((my $kind = shift) ne "--") {
  my $what = shift;
  if ($kind eq "port") {
    my $rule = pack("QQ", 2, $what);
    $abi < 4 or syscall(445, $rules, 2, $rule, 0) == 0 or fail("port $what");
  } elsif (sysopen(my $path, $what, 0x200000)) {
    my $rights = ($kind eq "write" ? 0x41ae : 0xd) & (-d $path ? $all : $all & 0x4007);
    my $rule = pack("Ql", $rights, fileno $path);
    syscall(445, $rules, 1, $rule, 0) == 0 or fail($what);
  }
}
syscall($prctl, 38, 1, 0, 0, 0) == 0 and syscall(446, $rules, 0) == 0 or fail("not enforced");
$ENV{OPENSSL_CONF} = "/dev/null";
exec { $ARGV[0] } @ARGV or fail($ARGV[0]);`;

/** Perl would warn of a locale that is not installed. */
export const SANDBOX_ENV = { PERL_BADLANG: '0' };

/**
 * Gives the sandbox for a program, if `trial` succeeds in it. Where it does not, as on another system
 * or with libraries in unusual places, the log says so and the program runs without one.
 */
export async function sandboxFor(
  trial: [program: string, ...args: string[]],
  own: Allowance,
): Promise<Sandbox> {
  const prctl = process.platform === 'linux' ? PRCTL[process.arch] : undefined;
  const sandbox: Sandbox = ({ read = [], write = [], port } = {}) => [
    ...[PERL, '-e', LAUNCHER, String(prctl)],
    ...[trial[0], ...SYSTEM, ...own.read, ...read].flatMap((path) => ['read', path]),
    ...['/dev/null', ...(own.write ?? []), ...write].flatMap((path) => ['write', path]),
    ...(port === undefined ? [] : ['port', String(port)]),
    '--',
  ];
  try {
    if (prctl === undefined) throw new Error('it needs Linux on x64 or arm64');
    const env = { ...SANDBOX_ENV, LD_LIBRARY_PATH: process.env.LD_LIBRARY_PATH };
    await promisify(execFile)(PERL, [...sandbox().slice(1), ...trial], { env, timeout: TRIAL_MS });
    return sandbox;
  } catch (error) {
    const { stderr = '', code, message } = error as Error & { stderr?: string; code?: unknown };
    const cause = code === 'ENOENT' ? `${PERL} is missing` : stderr.trim() || message;
    return noSandbox(trial[0], cause.slice(0, 200));
  }
}
