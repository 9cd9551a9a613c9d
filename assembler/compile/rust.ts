import { existsSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { basename, dirname, join, resolve } from 'node:path';
import { InputError, type Position } from '../../core/diagnostic.js';
import { LIMITS } from '../../core/limits.js';
import { type CodeSource, positionOf, type SourceText } from '../../core/source.js';
import type { ElfSymbol } from '../elf/file.js';
import type { Binary } from '../elf/index.js';
import { sourceName } from '../elf/symbols.js';
import { OUTPUT_NAME, runConfined, SOURCE_NAME } from '../tools/confined.js';
import { findOnPath, runTool } from '../tools/run-tool.js';
import { words } from './flags.js';

export interface Rustc {
  name: 'rustc';
  path: string;
  sysroot: string;
  version: string;
  host: string;
}

const CODEGEN = `opt-level target-cpu target-feature overflow-checks debug-assertions panic relocation-model code-model
  force-frame-pointers force-unwind-tables no-redzone no-vectorize-loops no-vectorize-slp jump-tables link-dead-code
  symbol-mangling-version`;
/** No value can hold a slash, so none can name a file. */
const ALLOWED = new RegExp(
  `^(-O|-C(${CODEGEN.split(/\s+/).join('|')})(=[\\w,.+-]+)?|--edition=\\d{4}|--cfg=\\w+(="[\\w-]*")?|-[AWDF][a-z][\\w-]*)$`,
);
const TAKES_NEXT_WORD = /^(-[CAWDF]|--edition|--cfg)$/;
/** We choose what is produced. */
const IGNORED = /^(-g|-C(debuginfo|codegen-units)=\w+)$/;
/** Without the last, a small function is left for other crates to inline, and has no code. */
const DEFAULTS = ['-Cpanic=abort', '-Clink-dead-code'];
const FOR_LINKING = [
  '--crate-type=lib',
  '--crate-name=spec',
  '-Cdebuginfo=2',
  '-Ccodegen-units=1',
  '--error-format=short',
  '--color=never',
];
const TARGETS = { 64: 'x86_64-unknown-linux-gnu', 32: 'i686-unknown-linux-gnu' };

/** C's spellings of the level are taken too, since a test's `cflags` reach all of its sides. */
export function parseRustFlags(cflags: string, at: Position): string[] {
  const flags: string[] = [];
  const rest = words(cflags, at);
  for (let word = rest.shift(); word !== undefined; word = rest.shift()) {
    const joined = TAKES_NEXT_WORD.test(word)
      ? `${word}${word.startsWith('--') ? '=' : ''}${rest.shift() ?? ''}`
      : word;
    const flag = joined.replace(/^-O([0-3sz])$/, '-Copt-level=$1');
    if (IGNORED.test(flag)) continue;
    if (!ALLOWED.test(flag)) {
      const hint =
        'for Rust, a spec may use -O, --edition, --cfg, lint levels, and the -C options that steer code generation';
      throw new InputError('bad-cflags', `the flag "${flag}" is not allowed in cflags`, at, hint);
    }
    flags.push(flag);
  }
  return flags;
}

/** rustup's stand-in takes its toolchain from the working folder and the environment, so the real one is looked up. */
async function probe(path: string): Promise<Rustc | undefined> {
  const ask = async (...args: string[]): Promise<string> =>
    (await runTool(path, args, tmpdir(), LIMITS.compileSeconds, { printed: true })).printed;
  const [about, sysroot] = (await Promise.all([ask('-vV'), ask('--print=sysroot')])).map((text) => text.trim());
  const [, version, host] = /^(rustc .*)$[\s\S]*^host: (.*)$/m.exec(about) ?? [];
  const own = join(sysroot, 'bin', process.platform === 'win32' ? 'rustc.exe' : 'rustc');
  return host && sysroot ? { name: 'rustc', path: existsSync(own) ? own : path, sysroot, version, host } : undefined;
}

const probes = new Map<string, Promise<Rustc | undefined>>();

export async function findRustc(at: Position): Promise<Rustc> {
  const path = findOnPath('rustc');
  if (path && !probes.has(path)) probes.set(path, probe(path));
  const found = path && (await probes.get(path));
  if (found) return found;
  const message = path ? 'rustc does not run' : 'rustc is not installed';
  throw new InputError(
    'missing-compiler',
    message,
    at,
    'install Rust, for example with rustup or "sudo apt install rustc"',
  );
}

function rustError(messages: string, input: string, text: SourceText, at: Position): InputError {
  const [, file, line, cause = 'it gave no reason'] =
    /^(?:(.+?):(\d+):\d+: )?error(?:\[\w+\])?: (.*)$/m.exec(messages) ?? [];
  const place = file && file !== input ? `${file}:${line}: ` : '';
  const hint = /crate for `(std|core)`/.test(cause)
    ? `add the target with rustup: ${Object.values(TARGETS).join(' or ')}`
    : undefined;
  return new InputError(
    'compile-error',
    `rustc: ${place}${cause.slice(0, 500)}`,
    file === input ? positionOf(text, Number(line) - 1) : at,
    hint,
  );
}

/** The ELF object for a crate. */
export async function compileRust(
  text: SourceText,
  { cflags = '-O', mode = 64, at, body }: CodeSource,
): Promise<Uint8Array> {
  const flags = parseRustFlags(cflags, at);
  const rustc = await findRustc(at);
  // A file is read where it is, so that its modules are found.
  const input = body.kind === 'file' ? resolve(text.file) : SOURCE_NAME;
  const isHost = mode === 64 && /^x86_64-.*linux/.test(rustc.host);
  const args = [
    ...(isHost ? [] : [`--target=${TARGETS[mode]}`]),
    ...(flags.some((flag) => flag.startsWith('--edition')) ? [] : ['--edition=2021']),
    ...[...DEFAULTS, ...flags, ...FOR_LINKING, `--emit=obj=${OUTPUT_NAME}`, input],
    // Panics hold the file's name, which should not depend on where the project is.
    `--remap-path-prefix=${dirname(resolve(text.file))}=`,
  ];
  const systemFolders = [join(rustc.sysroot, 'lib', 'rustlib')];
  const job = {
    kind: 'other',
    tool: rustc,
    args,
    input: `${text.text}\n`,
    sourceFile: text.file,
    at,
    systemFolders,
  } as const;
  const { output, messages } = await runConfined(job);
  if (!output) throw rustError(messages, body.kind === 'file' ? basename(input) : input, text, at);
  return output;
}

/** Rust's own convention passes integers, floats and pointers as 64-bit C does, and promises nothing more. */
export function conventionProblem({ debug, entry, file, text }: Binary): string | undefined {
  const signature = debug.signature(entry);
  if (typeof signature === 'string') return undefined;
  const name = signature.name.replace(/\W.*/, '');
  const declared = new RegExp(`(extern\\s*("[\\w-]*")?\\s*)?\\bfn\\s+${name}\\b`).exec(text?.text ?? '');
  if (declared?.[1] && /^(|"(C|sysv64|cdecl|system)(-unwind)?")$/.test(declared[2] ?? '')) return undefined;
  const types = [...signature.parameters.map(({ type }) => type), signature.result];
  const isPlain = types.every(
    (type) => !type || (type.kind !== 'struct' && type.kind !== 'vector' && type.width <= 64),
  );
  return isPlain && file.mode === 64 && !declared?.[1]
    ? undefined
    : `${name} need not pass its arguments as C does; declare it extern "C"`;
}

/** Keeping dead code exports private functions too. As weak symbols they count as helpers when the entry is chosen. */
export function demotePrivate(symbols: readonly ElfSymbol[], { text }: SourceText): void {
  const published = new Set([...text.matchAll(/\bpub\b[^;{}]*?\bfn\s+(\w+)/g)].map(([, name]) => name));
  for (const symbol of symbols) {
    const path = sourceName(symbol.name).split('::');
    if (symbol.section && path.length > 1 && !published.has(path.at(-1) as string)) symbol.weak = true;
  }
}
