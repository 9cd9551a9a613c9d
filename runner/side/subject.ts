import { basename } from 'node:path';
import { assemble } from '../../assembler/index.js';
import { hex } from '../../core/bytes.js';
import type { Callee } from '../../core/callee.js';
import { type Checked, type Diagnostic, diagnosticOf, type Position, warning } from '../../core/diagnostic.js';
import type { Program, ProgramLine } from '../../core/program.js';
import type { Declared, Located, Matrix, Side } from '../../dsl/model.js';
import { isCompiled } from '../../dsl/sides.js';
import { conventionsOf } from '../abi/prototypes.js';
import { declareBuffers, declareDefinitions } from '../buffers/declare.js';
import type { CodeLine, CodeView } from '../results/results.js';
import type { Names } from './names.js';

/** One side, built and ready to run. */
export interface Subject extends Names {
  name: string;
  at: Position;
  /** The same for two sides exactly when they are builds of one function in C, C++ or Rust. */
  source?: string;
  /** The prototypes under `externals`. */
  externals?: Located[];
  /** In a proof: the functions that nothing defines, by the address that stands in for each; or why one cannot be called. */
  callees?: Map<bigint, Callee | string>;
}

/** Builds all the sides of a test together. The result has the shape of `matrices`. */
export async function buildSubjects(matrices: Matrix[], declared: Declared): Promise<Checked<Subject[][]>> {
  const sides = matrices.flat();
  const built = await assemble(sides.map(({ code }) => code));
  const diagnostics = built.flatMap((result) => result.diagnostics);
  const programs = built.flatMap(({ value }) => value ?? []);
  if (programs.length < sides.length) return { diagnostics };
  try {
    const conventions = conventionsOf(
      sides.map(({ code }, i) => ({ code, program: programs[i] })),
      declared.signature,
      diagnostics,
    );
    const value = matrices.map((matrix, index) =>
      matrix.map((side): Subject => {
        const [program, convention] = [programs[sides.indexOf(side)], conventions[sides.indexOf(side)]];
        diagnostics.push(...warnOfGuessedEntry(program, side));
        const definitions = declareDefinitions(declared.definitions ?? [], { program, convention });
        const buffers = declared.buffers && declareBuffers(declared.buffers, { program, convention, definitions });
        const name = nameOf(side, matrices.length > 1 ? index : undefined);
        return {
          name,
          at: side.code.at,
          source: sourceOf(side),
          program,
          convention,
          definitions,
          buffers,
          externals: side.code.externals,
        };
      }),
    );
    return { value, diagnostics };
  } catch (caught) {
    return { diagnostics: [...diagnostics, diagnosticOf(caught)] };
  }
}

const MOST_NAMES_SHOWN = 6;

function warnOfGuessedEntry({ entryCandidates }: Program, { code }: Side): Diagnostic[] {
  if (!entryCandidates) return [];
  const [first, ...others] = entryCandidates;
  const shown = [...others.slice(0, MOST_NAMES_SHOWN), ...(others.length > MOST_NAMES_SHOWN ? ['...'] : [])];
  const message = `the run starts at ${first}, the first function, though ${shown.join(' or ')} may be meant`;
  return [warning('entry-guessed', message, code.at, `say which with "entry", as in "entry: ${others.at(-1)}"`)];
}

function nameOf({ name, code: { body, compiler, cflags } }: Side, index: number | undefined): string {
  const base =
    name ?? (body.kind === 'file' ? basename(body.path) : index === undefined ? body.kind : `side ${index + 1}`);
  const build = [compiler, cflags].filter(Boolean).join(' ');
  return build ? `${base} (${build})` : base;
}

/** For a sentence. A lone side with no name of its own is just the code. */
export function whoIs({ name }: Subject, subjects: readonly Subject[]): string {
  return subjects.length === 1 && /^(asm|bytes|c|cpp|rust)$/.test(name) ? 'the code' : name;
}

/** Macros and the entry can make two functions of one text. */
function sourceOf({ code }: Side): string | undefined {
  const { body, entry, cflags } = code;
  if (!isCompiled(code)) return undefined;
  return JSON.stringify([body.kind === 'file' ? body : body.source.text, entry, cflags?.match(/-[DUI]\s*\S+/g)]);
}

export function codeLine({ address, text, at }: ProgramLine): CodeLine {
  return { address: hex(address), text, at };
}

export function viewOf({ name, program }: Subject): CodeView {
  return { name, lines: program.lines.map(codeLine), compiled: program.compiled, entry: hex(program.entry) };
}
