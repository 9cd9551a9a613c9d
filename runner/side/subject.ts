import { basename } from 'node:path';
import { assemble } from '../../assembler/index.js';
import { hex } from '../../core/bytes.js';
import { type Checked, type Diagnostic, diagnosticOf, type Position, warning } from '../../core/diagnostic.js';
import type { Program, ProgramLine } from '../../core/program.js';
import { readText } from '../../core/read-text.js';
import type { Abi, Signature } from '../../core/signature.js';
import type { Located, Matrix, Side } from '../../dsl/model.js';
import { parseSignature } from '../../dsl/signature.js';
import { type Convention, conventionFor, defaultAbi } from '../abi/convention.js';
import type { CodeLine, CodeView } from '../results/results.js';

/** One side, built and ready to run. */
export interface Subject {
  name: string;
  at: Position;
  program: Program;
  /** Present when the test has a signature, written or read from C. */
  convention?: Convention;
}

/** Builds all the sides of a test together. The result has the shape of `matrices`. */
export async function buildSubjects(matrices: Matrix[], written: Located | undefined): Promise<Checked<Subject[][]>> {
  const sides = matrices.flat();
  const built = await assemble(sides.map(({ code }) => code));
  const diagnostics = built.flatMap((result) => result.diagnostics);
  const programs = built.flatMap(({ value }) => value ?? []);
  if (programs.length < sides.length) return { diagnostics };
  try {
    const fromC = written ? undefined : signatureFromC(sides, programs, diagnostics);
    const value = matrices.map((matrix, index) =>
      matrix.map((side): Subject => {
        const program = programs[sides.indexOf(side)];
        const signature = written ? parseSignature(written, program.mode) : fromC;
        const { at } = side.code;
        const convention = signature && conventionFor(signature, abiOf(side, program), program.mode, written?.at ?? at);
        return { name: nameOf(side, matrices.length > 1 ? index : undefined), at, program, convention };
      }),
    );
    return { value, diagnostics };
  } catch (caught) {
    return { diagnostics: [...diagnostics, diagnosticOf(caught)] };
  }
}

function shapeOf({ parameters, result }: Signature): string {
  return [result, ...parameters.map(({ type }) => type)]
    .map((type) => `${type?.kind === 'float'}${type?.width}`)
    .join();
}

function signatureFromC(sides: Side[], programs: Program[], diagnostics: Diagnostic[]): Signature | undefined {
  const first = programs.find(({ signature }) => signature)?.signature;
  const hint = 'write "signature:" on the test to say what the arguments and the result are';
  programs.forEach(({ signature, signatureProblem }, i) => {
    const { at } = sides[i].code;
    if (!first && signatureProblem) {
      diagnostics.push(
        warning('no-signature', `no signature could be read from this side: ${signatureProblem}`, at, hint),
      );
    } else if (first && signature && shapeOf(signature) !== shapeOf(first)) {
      const message = "this side's prototype differs from the first one, which is the one in use";
      diagnostics.push(warning('signatures-differ', message, at, hint));
    }
  });
  return first;
}

const ASKS_FOR: Readonly<Partial<Record<Abi, RegExp>>> = {
  ms: /ms_abi|-mabi=ms/,
  stdcall: /stdcall|-mrtd/,
  fastcall: /fastcall/,
};

/** A test's `abi` reaches its C sides too, but a compiler only leaves its own convention when the source asks it to. */
function abiOf({ code: { abi, body, cflags } }: Side, program: Program): Abi {
  const usual = defaultAbi(program.mode);
  if (!abi && program.builtForWindows && program.mode === 64) return 'ms';
  const request = abi && ASKS_FOR[abi];
  if (!request || (abi === 'ms') !== (program.mode === 64)) return abi ?? usual;
  const isC =
    body.kind === 'file' ? /\.(c|cc|cpp|cxx|c\+\+)$/i.test(body.path) : body.kind === 'c' || body.kind === 'cpp';
  if (!isC) return abi;
  const text = body.kind === 'file' ? readText(body.path).text : body.source.text;
  return request.test(`${text} ${cflags}`) ? abi : usual;
}

function nameOf({ name, code: { body, compiler, cflags } }: Side, index: number | undefined): string {
  const base =
    name ?? (body.kind === 'file' ? basename(body.path) : index === undefined ? body.kind : `side ${index + 1}`);
  const build = [compiler, cflags].filter(Boolean).join(' ');
  return build ? `${base} (${build})` : base;
}

export function codeLine({ address, text, at }: ProgramLine): CodeLine {
  return { address: hex(address), text, at };
}

export function viewOf({ name, program }: Subject): CodeView {
  return { name, lines: program.lines.map(codeLine), compiled: program.compiled };
}
