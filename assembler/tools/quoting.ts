import type { Checked, Diagnostic, Position } from '../../core/diagnostic.js';
import { disassemble } from '../../core/disassemble.js';
import type { Program, ProgramLine } from '../../core/program.js';
import type { CodeSource } from '../../core/source.js';
import { mayQuote, TRUST_HINT } from './project.js';

/** These are made of the spec's own words and the file's name. */
const QUOTES_NOTHING =
  /^(unreadable-file|binary-file|file-too-large|(bad|missing)-(compiler|assembler|cflags|asflags)|unconfined-tool|no-scratch|compile-limit)$/;
const LONGEST_INSTRUCTION = 15;

function disassembled({ segments, mode }: Program, address: bigint): string {
  const segment = segments.findLast((each) => each.address <= address);
  const offset = Number(address - (segment?.address ?? 0n));
  return disassemble(segment?.bytes.subarray(offset, offset + LONGEST_INSTRUCTION) ?? new Uint8Array(), address, mode)
    .text;
}

/**
 * `file` may name any path, but a report quotes no text from outside the project. So a side that is built from such
 * `textFiles` loses its messages, and is shown as a disassembly.
 */
export function withoutOutsideText(
  built: Checked<Program>,
  textFiles: readonly string[],
  { at }: CodeSource,
): Checked<Program> {
  const outside = textFiles.find((path) => !mayQuote(path, at));
  if (outside === undefined) return built;
  const isOwn = ({ file }: Position): boolean => file === at.file;
  const withheld = (diagnostic: Diagnostic): Diagnostic => {
    if (QUOTES_NOTHING.test(diagnostic.code) && isOwn(diagnostic.at)) return diagnostic;
    const { severity, code } = diagnostic;
    const line = diagnostic.at.file === outside ? ` at line ${diagnostic.at.line}` : '';
    const message = `${outside} has ${severity === 'error' ? 'an error' : 'a warning'}${line} (${code}), which is not shown since the file is outside the project`;
    return { severity, code, message, at, hint: `to see it, ${TRUST_HINT}` };
  };
  const diagnostics = built.diagnostics.map(withheld);
  const program = built.value;
  if (!program) return { diagnostics };
  const lines = program.lines.map(
    ({ address, text }): ProgramLine => ({
      address,
      text: program.compiled ? text : disassembled(program, address),
      at,
    }),
  );
  return { value: { ...program, lines, compiled: true }, diagnostics };
}
