// Tells the source that a tool prints between instructions from an instruction that has been damaged.
import { synonymOf } from '../encode/aliases.js';
import { Problem, quoted } from '../problem.js';
import { REGISTERS } from '../registers.js';
import { isInstructionWord } from '../source/instruction.js';
import { columnsOf } from './columns.js';

const KEYWORD =
  /^(auto|bool|break|case|char|class|const|constexpr|continue|default|do|double|else|enum|extern|float|for|goto|if|inline|int|long|namespace|return|short|signed|static|struct|switch|template|try|typedef|union|unsigned|using|void|volatile|while|_*asm_*|\w+_t)\b/;
const PUNCTUATED = /[;{}()=<>&|*+#"]|\/\/|^[-?:/%^!~.]|[,:\\?/-]$/;
const ADDRESS_LIKE = /^(?:[=-]>\s*)?(?:0x\w{4,}|(?=(?:[a-z]*\d){3})\w{4,16}|\d\w*(?=:))(?::|\s+(?![-+*/%&|^<>=?]))/i;

/** Whether an address and an instruction follow whatever the line starts with. Such a line is never passed over. */
export function isRowLike(text: string): boolean {
  const start = /(?<![\w.])(?:0x[\da-f]{4,}|[\da-f]+:|(?=[a-f]*\d)[\da-f]{8,})/i.exec(text.slice(0, 60));
  const row = start && columnsOf(text.slice(start.index));
  if (!row || /[a-z]{3}.*\s/i.test(text.slice(0, start.index))) return false;
  const isLineNumber = /^\d{1,5}:$/.test(row.written) && !row.bytes;
  return row.bytes
    ? /^[a-z]{2}[\w.]*(\s|$)/i.test(row.text)
    : !(isLineNumber && start.index === 0) && looksLikeInstruction(row.text);
}

export function looksLikeInstruction(text: string): boolean {
  const [, first, operands] = /^([a-z][\w.]*)(?:\s+(.*?))?(?:\s+[;#]\s.*)?$/i.exec(text) ?? [];
  if (!first || (KEYWORD.test(first) && !/^int\s+\d\w*$/.test(text)) || /[=;{}]|,$/.test(operands ?? '')) return false;
  const word = first.toLowerCase();
  if (isInstructionWord(word, 'att') && !/^[(&|<>?]|^[-+*/] /.test(operands ?? '')) return true;
  const words = (operands ?? '').toLowerCase().split(/\W+/);
  return (
    /^[\w%$[*-]/.test(operands ?? '') &&
    !/ [-+*/%&|<>?]/.test(operands) &&
    words.some((each) => REGISTERS.has(each) || each === 'ptr')
  );
}

/**
 * Passes a line that is in none of the tool's notations only if it is plainly source. `following` has the lines from
 * this one up to the next row, and `nextInstruction` is that row's text.
 */
export function checkSourceLine(following: readonly string[], nextInstruction: string, sourceExpected: boolean): void {
  const [text] = following;
  const rest = following.join('\n');
  const inComment = rest.includes('*/') && !rest.slice(0, rest.indexOf('*/')).includes('/*');
  if (sourceExpected && inComment) return;
  if (ADDRESS_LIKE.test(text)) {
    throw new Problem('bad-listing', `${quoted(text)} starts like an address, but is not a row of this listing`);
  }
  if (sourceExpected && isSourceOf(text, nextInstruction)) return;
  if (looksLikeInstruction(text)) {
    const hint = 'give it an address, or take the addresses off every line';
    throw new Problem('bad-listing', `${quoted(text)} looks like an instruction, but has no address`, hint);
  }
  if (sourceExpected && (PUNCTUATED.test(text) || KEYWORD.test(text))) return;
  throw new Problem(
    'bad-listing',
    `${quoted(text)} is neither a row of this listing nor a line of source`,
    'remove it, or start it with #',
  );
}

/** The source of inline assembly is followed by what it became. */
function isSourceOf(source: string, instruction: string): boolean {
  const wordsOf = (text: string): string[] => text.toLowerCase().split(/[\s,]+/);
  const [written, operand] = wordsOf(source.replace(/^[a-z_]\w*:\s*/i, ''));
  const [mnemonic, first] = wordsOf(instruction);
  const branchesToLabel = /^(j|loop|call)/.test(mnemonic) && /^[a-z_]\w*$/.test(operand ?? '') && /^0x/.test(first);
  return written !== '' && synonymOf(written) === synonymOf(mnemonic) && (operand === first || branchesToLabel);
}
