// Clears a debugger's row of the names and notes that the tool has put in place of numbers, or beside them.
import { hex } from '../../../core/bytes.js';
import { hexNumber, type Relocation, type Row, withoutAnnotations } from './rows.js';

const ADDRESS_AFTER_NAME = /\s*\(([\da-f`]{8,17}|\d[\da-f]{3,16}h)\)/i;
/** Everything before a name: the mnemonic, whole operands, and the start of the operand that the name is in. */
const BEFORE_NAME =
  /^(?:(?:rep\w*|lock|bnd|notrack)\s+)?\w+\s+(?:(?:\w+ ptr [^,"]*\]|\w{2,5}),)*(?:\w+ ptr\s*(?:[c-gs]s:)?|offset )?(?:\[(?:[er]\w{1,2}(?:\*\d)?\+)*)?/;
/** Names that tools make from an address: `LAB_00401000`, `loc_401000`, `app.00401000`. */
const NAMED_AFTER_ADDRESS =
  /\b(?:(?:LAB|FUN|DAT|SUB|loc|locret|sub|data|unk|off|byte|[dq]?word)_|[a-z_][\w-]*\.(?=[\dA-Fa-f]*\d))([\da-fA-F]{6,16})\b/g;
const BRANCH_TO_NAME = /^((?:j\w+|call|loop\w*)\s+(?:short\s+)?)(<.*>|[a-z_.][\w.:@$?]*(?:\(SB\))?)$/i;
/** What tools put round the name of an imported function. */
const IMPORT_MARKS = /^(?:sym\.imp\.|sym\.|dbg\.|<EXTERNAL>::|<JMP\.&(?:\w+\.)?|<(?:\w+\.)?)|>$|\(SB\)$/g;
const GO_RELOCATION = /\s*\[(\d+):(\d+)\](R_\w+)(?::(\S+?)(?:\+(\d+))?)?(?=\s|$)/g;

/** Turns each `name (address)` into the address. */
function withNamedAddress(row: Row): Row {
  const found = ADDRESS_AFTER_NAME.exec(row.text);
  const before = found && BEFORE_NAME.exec(row.text.slice(0, found.index + 1))?.[0];
  if (!before) {
    const text = row.text.replace(/^((?:j\w+|call|loop\w*)\s+\d[\da-f]*)h$/i, '$1');
    return row.refers !== undefined ? row : withoutAnnotations({ ...row, text });
  }
  const after = row.text.slice(found.index + found[0].length).replace(/\s+Branch$|\s*[;#].*/, '');
  const refers = row.refers ?? row.text.slice(before.length, found.index);
  return withNamedAddress({ ...row, text: `${before}${hex(hexNumber(found[1]))}${after}`, refers });
}

function withoutQuirks(text: string): string {
  return (
    text
      // Visual Studio writes out the accumulator that mul and div imply, and old versions give movsd the wrong size.
      .replace(/^((?:mul|i?div)\s+)(?:al|[er]?ax),\s*/, '$1')
      .replace(/^(movsd\s.*)xmmword/, '$1mmword')
      // OllyDbg's marks of a loop.
      .replace(/^[/|\\]+/, '')
      // Binary Ninja's notes, which are not AVX-512's.
      .replace(/\s*\{(?!k\d\}|z\}|1to\d|[\w-]*sae\})[^{}]*\}/g, '')
      // Ghidra's prefixes, the values that it has worked out, and its remarks.
      .replace(/^(\w+)\.(LOCK|REP\w*)\b/, '$2 $1')
      .replace(/=>[^,\]]*/g, '')
      .replace(/^(\w+\s+\S.*?)\s{4,}(?:=|[a-zA-Z]\w* \*? ?\S+\().*/, '$1')
  );
}

/** `go tool objdump` lists the fields of an object file that are yet to be filled in. */
function withGoRelocations(row: Row): Row {
  const relocations = [...row.text.matchAll(GO_RELOCATION)].flatMap((found): Relocation | [] => {
    const [, from, to, type, symbol = type, addend = '0'] = found;
    if (from === to) return [];
    const address = row.address + BigInt(from);
    if (type !== 'R_CALL' && type !== 'R_PCREL') return { kind: 'relocation', address, type, symbol, addend: 0n };
    return { kind: 'relocation', address, type: 'REL32', symbol, addend: BigInt(addend) };
  });
  return { ...row, text: row.text.replace(GO_RELOCATION, ''), relocations };
}

export function withPlainOperands(listed: Row): Row {
  if (listed.isForeign) {
    const row = withGoRelocations(listed);
    const refers = /^(?:CALL|JMP) (\S+)\(SB\)|^(?:j\w+|call) 0x\w+\s+\((\w+)\)/.exec(row.text)?.slice(1).find(Boolean);
    return { ...row, text: row.text.replace(/\s*;;.*/, ''), refers };
  }
  const text = withoutQuirks(listed.text).replace(NAMED_AFTER_ADDRESS, (name, digits, offset, all) =>
    ADDRESS_AFTER_NAME.test(all.slice(offset)) ? name : `0x${digits}`,
  );
  const [, branch, name] = BRANCH_TO_NAME.exec(text.replace(/\s*;.*/, '').replace('<EXTERNAL>::', 'sym.imp.')) ?? [];
  const isName = name !== undefined && !/^([er][a-d]x|[er][sd]i|[er][sb]p|r\d+|[\da-f]{6,16})$/i.test(name);
  if (!isName) return withNamedAddress({ ...listed, text });
  return { ...listed, text: text.replace(/\s*;.*/, ''), refers: name.replace(IMPORT_MARKS, ''), branch };
}
