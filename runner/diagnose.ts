// Tries each part that depends on the machine, for `asmspec doctor`.
import { findToolchain, type Language } from '../assembler/compile/toolchain.js';
import { diagnosticOf } from '../core/diagnostic.js';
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

async function compiler(name: string, language: Language): Promise<Finding> {
  const title = `${name} (${language.toUpperCase()})`;
  try {
    return finding(title, false, undefined, (await findToolchain(name, language, { file: '', line: 1 })).version);
  } catch (caught) {
    const { message, hint } = diagnosticOf(caught);
    return finding(title, false, message, '', `to build sides with it, ${hint}`);
  }
}

export async function diagnose(): Promise<Finding[]> {
  const isOld = Number.parseInt(process.versions.node, 10) < 20;
  const runtime = `${process.versions.node} on ${process.platform} ${process.arch}`;
  const compilers = ['gcc', 'clang'].flatMap((name) => [compiler(name, 'c'), compiler(name, 'c++')]);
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
    ...(await Promise.all(compilers)),
  ];
}
