// Cuts a section of an object file into instructions and data, by what the lines of its source say.
import { disassemble } from '../../core/disassemble.js';
import type { Mode } from '../../core/source.js';
import { inspect } from '../text/encode/inspect.js';
import { isInstructionWord } from '../text/source/instruction.js';
import type { Line } from '../text/source/lines.js';

export interface Piece {
  start: number;
  end: number;
  line?: Line;
  /** Absent for data. */
  instruction?: { text: string; mnemonic: string; target?: number };
}

export interface Outline {
  bytes: Uint8Array;
  size: number;
  isCode: boolean;
  mode: Mode;
  lines: ReadonlyMap<number, Line>;
  /** The offsets of labels, and whether each is known to be a function's. */
  labels: ReadonlyMap<number, boolean>;
  /** The end of the relocated field that each offset lies strictly inside. No piece ends there. */
  withinField: ReadonlyMap<number, number>;
}

const LABELS = /^\s*(?:[\w.$@?]+\s*:\s*)*/;
const DATA =
  /^(?:[\w.$@?]+\s+)??(?:times\s.*\s)?(d[bwdqtoyz]|res[bwdqtoyz]|incbin|\.(?:[248]?byte|short|h?word|value|long|int|quad|octa|float|single|double|asci[iz]|string|zero|space|skip|fill|incbin))(?:\s|$)/i;

function statementOf({ text }: Line): string {
  return text
    .replace(LABELS, '')
    .replace(/\s*(?:[;#]|\/[/*]).*/, '')
    .replace(/\s+/g, ' ')
    .trim();
}

/** Bytes with no label of their own spell an instruction that the assembler may not know. */
function isData(line: Line | undefined, label: boolean | undefined): boolean {
  const directive = line && DATA.exec(statementOf(line))?.[1];
  return directive !== undefined && label !== true && (label === false || !/^(db|\.byte)$/i.test(directive));
}

function instructionsIn({ bytes, mode, withinField }: Outline, from: number, to: number, line?: Line): Piece[] {
  const pieces: Piece[] = [];
  for (let start = from; start < to; start = (pieces.at(-1) as Piece).end) {
    const own = bytes.subarray(start, Math.min(start + 15, to));
    const { length, target, text } = inspect(own, mode, BigInt(start));
    const end = withinField.get(start + length) ?? start + length;
    const mnemonic = text.replace(/^((bnd|notrack|rep\w*)\s+)+|\s.*/g, '');
    const instruction = {
      text: disassemble(own, BigInt(start), mode).text,
      mnemonic,
      target: target === undefined ? target : Number(target),
    };
    pieces.push({ start, end, line, instruction });
  }
  // A line that is one instruction is shown as it was written, unless it is in a macro and has arguments to fill in.
  const written = line && pieces.length === 1 ? statementOf(line) : '';
  const isPlain = !/\\|%\{?\d/.test(written) && isInstructionWord(written.split(' ')[0].toLowerCase(), 'att');
  if (isPlain && pieces[0].instruction) pieces[0].instruction.text = written;
  return pieces;
}

export function piecesOf(outline: Outline): Piece[] {
  const { size, isCode, lines, labels, withinField } = outline;
  const offsets = new Set([0, size, ...labels.keys(), ...lines.keys()]);
  const cuts = [...offsets]
    .filter((offset) => offset >= 0 && offset <= size && !withinField.has(offset))
    .sort((a, b) => a - b);
  let line: Line | undefined;
  let wasData = false;
  return cuts.slice(1).flatMap((end, index) => {
    const start = cuts[index];
    line = lines.get(start) ?? line;
    wasData = !isCode || isData(line, labels.get(start) ?? (wasData ? false : undefined));
    return wasData ? { start, end, line } : instructionsIn(outline, start, end, line);
  });
}

/** The data that control would go into from an instruction, where a snippet expects its run to end. */
export function dataRunInto(pieces: readonly Piece[]): Piece[] {
  const real = pieces.filter(({ instruction, line }) => !(instruction && line && /align/i.test(statementOf(line))));
  return real.filter(({ instruction }, index) => {
    const before = real[index - 1]?.instruction?.mnemonic;
    return !instruction && before !== undefined && !/^(jmp|ret|hlt|ud2|int3)$/.test(before);
  });
}

/** Numbers may spell instructions, and a call may be there to take the data's address. Anything else is a mistake. */
export function isNeverCode(piece: Piece, pieces: readonly Piece[]): boolean {
  const isCalledOver = pieces[pieces.indexOf(piece) - 1].instruction?.mnemonic === 'call';
  const directive = (piece.line && DATA.exec(statementOf(piece.line))?.[1]) ?? '';
  return !isCalledOver && /incbin|asci|string|float|single|double|res|zero/i.test(directive);
}
