// Tries each part that depends on the machine, for `asmspec doctor`.
import { tmpdir } from 'node:os';
import { findRustc } from '../assembler/compile/rust.js';
import { findToolchain, type Language } from '../assembler/compile/toolchain.js';
import { findOnPath, runTool } from '../assembler/tools/run-tool.js';
import { watcherProblem } from '../assembler/tools/watcher.js';
import { diagnosticOf, type Position } from '../core/diagnostic.js';
import { nativeProblem } from '../emulator/engines/native/index.js';
import { unicornIsMeasured } from '../emulator/engines/unicorn/index.js';
import { INSTALL_HINT, loadUnicorn } from '../emulator/engines/unicorn/library.js';
import type { EngineName } from '../emulator/run.js';
import { askZ3 } from '../prover/solve/z3/session.js';
import { runInline } from './inline/inline.js';

export interface Finding {
  name: string;
  works: boolean;
  /** asmspec is not whole without it. */
  required: boolean;
  /** Its version, or what is wrong. */
  detail: string;
  /** When it does not work: what is lost, and what to do. */
  advice?: string;
}

const REINSTALL = 'install asmspec again';
const PATIENCE_MS = 60_000;

function finding(
  name: string,
  required: boolean,
  problem: string | undefined,
  detail: string,
  advice?: string,
): Finding {
  return problem ? { name, required, works: false, detail: problem, advice } : { name, required, works: true, detail };
}

/** What goes wrong when an engine is asked to add two numbers. */
async function trial(engine: EngineName): Promise<string | undefined> {
  try {
    const { value, diagnostics } = await runInline('lea eax, [rdi+2]', { given: ['rdi=40'] }, { engine });
    if (!value) return diagnostics[0].message;
    return value.changes[0]?.hex === '0x2a' ? undefined : 'it gave a wrong answer';
  } catch (caught) {
    return (caught as Error).message.split('\n')[0];
  }
}

async function unicorn(): Promise<Finding> {
  const library = loadUnicorn();
  const advice = `the built-in engine runs everything instead; for a second opinion, ${INSTALL_HINT}`;
  if (typeof library === 'string') return finding('unicorn', false, library, '', advice);
  const caveat = unicornIsMeasured()
    ? ''
    : "; this version has not been measured, so where it disagrees builtin's result stands";
  return finding('unicorn', false, await trial('unicorn'), `${library.version}, ${library.path}${caveat}`, advice);
}

async function solver(): Promise<Finding> {
  const script = '(get-info :version)';
  const reply = await askZ3(script, { deadline: performance.now() + PATIENCE_MS });
  const problem = reply.kind === 'output' ? undefined : reply.kind === 'failed' ? reply.reason : 'it did not answer';
  const version = reply.kind === 'output' ? /\d[\d.]*/.exec(reply.text)?.[0] : undefined;
  return finding('z3', true, problem, version ?? 'answers', REINSTALL);
}

async function compiler(title: string, find: (at: Position) => Promise<{ version: string }>): Promise<Finding> {
  try {
    return finding(title, false, undefined, (await find({ file: '', line: 1 })).version);
  } catch (caught) {
    const { message, hint } = diagnosticOf(caught);
    return finding(title, false, message, '', `to build sides with it, ${hint}`);
  }
}

async function assembler(name: string, packageName: string): Promise<Finding> {
  const path = findOnPath(name);
  const answer = path && (await runTool(path, ['--version'], tmpdir(), PATIENCE_MS / 1000, { printed: true }));
  const problem = !answer ? `${name} is not installed` : answer.succeeded ? undefined : `${name} does not run`;
  const advice = `to build source with it, install ${packageName}, for example with "sudo apt install ${packageName}"`;
  return finding(name, false, problem, answer ? answer.printed.split('\n')[0] : '', advice);
}

export async function diagnose(): Promise<Finding[]> {
  const isOld = Number.parseInt(process.versions.node, 10) < 20;
  const runtime = `${process.versions.node} on ${process.platform} ${process.arch}`;
  const languages: Language[] = ['c', 'c++'];
  const tools = [
    ...['gcc', 'clang'].flatMap((name) =>
      languages.map((language) =>
        compiler(`${name} (${language.toUpperCase()})`, (at) => findToolchain(name, language, at)),
      ),
    ),
    compiler('rustc', findRustc),
    assembler('as', 'binutils'),
    assembler('nasm', 'nasm'),
  ];
  return [
    finding('node', true, isOld ? `${runtime} is too old` : undefined, runtime, 'install Node 20 or later'),
    finding('builtin', true, await trial('builtin'), 'assembles and runs', REINSTALL),
    await unicorn(),
    finding(
      'native',
      false,
      nativeProblem(64) ?? (await trial('native')),
      'runs on this CPU',
      'only --engine native needs it',
    ),
    await solver(),
    ...(await Promise.all(tools)),
    finding(
      'watcher',
      false,
      watcherProblem(),
      'checks the files that tools read',
      'nasm, yasm, rustc, and GNU assembly with macros or includes, need ASMSPEC_TRUST=/',
    ),
  ];
}
