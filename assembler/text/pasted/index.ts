// Brings what people paste into one of the two forms that are read: source, or rows with addresses.
import { withAddresses } from '../listings/gdb.js';
import { withOffsets } from '../listings/objdump.js';
import type { Line } from '../source/lines.js';
import { dotnet } from './dotnet.js';
import { ida } from './ida.js';
import { withoutCodeBytes } from './msvc-code.js';
import { hasLine, type Notation, type Rewritten, rewriteLines } from './notation.js';
import { cranelift, perf } from './offsets.js';
import { radare } from './radare.js';
import { refuseDiff } from './unread.js';
import { withoutWrapping } from './wrapping.js';

/** Julia starts its comments with `;` even in AT&T syntax. */
function julia(lines: Line[]): Rewritten | undefined {
  if (!hasLine(lines, /^;\s*([┌│└]|Function (Signature:|\S+ \{)|Location: )|^Source line: \d+$/)) return undefined;
  return { lines: rewriteLines(lines, (text) => text.replace(/^(;|Source line: |Filename: ).*/, '')) };
}

/** V8 prints the source before the instructions, and tables after them. */
function v8(lines: Line[]): Rewritten | undefined {
  const opens = /^Instructions \(size = \d+/;
  const closes =
    /^(Source positions:|Inlined functions \(|Deoptimization Input Data|Safepoints \(|RelocInfo \(|--- End code)/;
  if (!hasLine(lines, opens) && !hasLine(lines, closes)) return undefined;
  let isCode = !hasLine(lines, opens);
  const rewrite = (text: string): string => {
    if (opens.test(text) || closes.test(text)) isCode = opens.test(text);
    return isCode && !opens.test(text) && !/^(--\s|\[ |\]$)/.test(text) ? text : '';
  };
  return { lines: rewriteLines(lines, rewrite) };
}

const NOTATIONS: readonly Notation[] = [ida, dotnet, perf, cranelift, julia, v8, radare];

export interface Pasted extends Rewritten {
  /** A tool printed it in a notation that no assembler reads. */
  isToolOutput: boolean;
}

export function readPasted(written: Line[]): Pasted {
  refuseDiff(written);
  const lines = withoutWrapping(written);
  for (const notation of lines.length > 1 ? NOTATIONS : []) {
    const rewritten = notation(lines);
    if (rewritten) return { ...rewritten, isToolOutput: true };
  }
  return { lines: withOffsets(withAddresses(withoutCodeBytes(lines))), isToolOutput: false };
}
