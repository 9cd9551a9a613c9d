// Sorts statements into sections, and each section into stretches of code and of data.
import { type Diagnostic, warning } from '../../../core/diagnostic.js';
import type { Mode } from '../../../core/source.js';
import { instructionStarts } from '../encode/inspect.js';
import { symbolsIn } from '../expression.js';
import { dataInCode, located } from '../problem.js';
import {
  branchTarget,
  type DataForm,
  expressionsOf,
  internalName,
  type Section,
  type Statement,
} from '../statements.js';

/** Statements that follow each other in memory. A stretch of code gets a `hlt` after it. */
export interface Stretch {
  isCode: boolean;
  statements: Statement[];
  /** Where each run of data that is executed starts. */
  runBytes?: Statement[];
  /** Set on the first stretch of a section. */
  opens?: Section;
  /** A C global that has to be where the other sides have it. */
  global?: string;
}

/** The largest alignment that they ask for. */
export function alignmentOf(stretches: readonly Stretch[]): number {
  let most = 1;
  for (const { statements } of stretches)
    for (const each of statements) if (each.kind === 'align') most = Math.max(most, each.boundary);
  return most;
}

/** How the text uses each name. */
export interface Uses {
  branchedTo: Set<string>;
  /** In any other way. */
  referred: Set<string>;
  /** The first statement that uses it. */
  first: Map<string, Statement>;
}

export function usesOf(statements: readonly Statement[]): Uses {
  const uses: Uses = { branchedTo: new Set(), referred: new Set(), first: new Map() };
  for (const statement of statements) {
    const names = [...expressionsOf(statement), branchTarget(statement) ?? 0n].flatMap((each) => symbolsIn(each));
    if (names.length === 0) continue;
    const kind = branchTarget(statement) === undefined ? uses.referred : uses.branchedTo;
    for (const name of names) {
      kind.add(name);
      if (!uses.first.has(name)) uses.first.set(name, statement);
    }
  }
  return uses;
}

function isInstruction({ kind }: Statement): boolean {
  return kind === 'instruction' || kind === 'encoded' || kind === 'nops';
}

/** A run of data or of instructions, with the labels and alignment that come before it. */
interface Block {
  lead: Statement[];
  body: Statement[];
  isCode: boolean;
}

function isUserLabel(statement: Statement): statement is Statement & { kind: 'label' } {
  return statement.kind === 'label' && !/^(\.|\$\$)\n/.test(statement.name);
}

function blocksOf(statements: readonly Statement[]): Block[] {
  const blocks: Block[] = [];
  let lead: Statement[] = [];
  for (const statement of statements) {
    if (statement.kind !== 'data' && !isInstruction(statement)) {
      lead.push(statement);
      continue;
    }
    const last = blocks.at(-1);
    const isCode = statement.kind !== 'data';
    if (last?.isCode === isCode && !lead.some(isUserLabel)) {
      for (const each of lead) last.body.push(each);
      last.body.push(statement);
    } else blocks.push({ lead, body: [statement], isCode });
    lead = [];
  }
  if (lead.length > 0) blocks.push({ lead, body: [], isCode: blocks.at(-1)?.isCode ?? false });
  return blocks;
}

function lastMnemonic(block: Block | undefined): string | undefined {
  const last = block?.isCode ? block.body.at(-1) : undefined;
  return last?.kind === 'instruction' ? last.instruction.mnemonic : last && 'nop';
}

function isWrittenAs({ body }: Block, ...forms: DataForm[]): boolean {
  return body.every((statement) => statement.kind !== 'data' || forms.includes(statement.writtenAs));
}

/** Whether control comes to the block from the one before, or starts there. */
function isReached(blocks: readonly Block[], index: number): boolean {
  const mnemonic = lastMnemonic(blocks[index - 1]);
  return mnemonic === undefined ? index === 0 : !/^(jmp|ret|retf|hlt|ud2)$/.test(mnemonic);
}

/** Whether the block is what `call over; .ascii ...; over: pop rsi` finds at its return address. */
function isCalledOver(before: Block | undefined, after: Block): boolean {
  const [target] =
    lastMnemonic(before) === 'call' ? symbolsIn(branchTarget(before?.body.at(-1) as Statement) ?? 0n) : [];
  const [first] = after.body;
  const pops = first.kind === 'instruction' && first.instruction.mnemonic === 'pop';
  return pops && after.lead.some((label) => label.kind === 'label' && label.name === target);
}

interface Sorting {
  mode: Mode;
  uses: Uses;
  /** Labels that are known to be code. */
  entries: ReadonlySet<string>;
  diagnostics: Diagnostic[];
}

/** Whether data in a section that may hold code is part of the code. */
function isPartOfCode(blocks: readonly Block[], index: number, { mode, uses, entries }: Sorting): boolean {
  const [before, block, after] = [
    blocks[index - 1] as Block | undefined,
    blocks[index],
    blocks[index + 1] as Block | undefined,
  ];
  const codeFollows = after?.isCode === true && after.body.length > 0;
  if (codeFollows && isCalledOver(before, after)) return true;
  const runsOn = codeFollows && !after.lead.some(isUserLabel);
  const reached = isReached(blocks, index);
  const [isBytes, isNumbers] = [isWrittenAs(block, 'bytes'), isWrittenAs(block, 'bytes', 'numbers')];
  const label = block.lead.findLast(isUserLabel)?.name;
  if (label === undefined) {
    if (runsOn && reached && !isNumbers && before) {
      throw located(dataInCode(), block.body[0].at);
    }
    if (!codeFollows) return reached && isBytes;
    return before ? isNumbers || !reached : isBytes || (isNumbers && runsOn);
  }
  if (uses.branchedTo.has(label)) return isBytes || (isNumbers && runsOn);
  if (!isBytes || (uses.referred.has(label) && !(runsOn && before?.isCode))) return false;
  if (runsOn) return before?.isCode ?? true;
  const isAllThereIs = blocks.every(({ isCode }) => !isCode);
  const bytes = Buffer.concat(block.body.flatMap((statement) => (statement.kind === 'data' ? statement.bytes : [])));
  return (entries.has(label) || (reached && (codeFollows || isAllThereIs))) && instructionStarts(bytes, mode).valid;
}

function warnIfCutOff(blocks: readonly Block[], index: number, { diagnostics }: Sorting): void {
  const [before, block, after] = [blocks[index - 1], blocks[index], blocks[index + 1] as Block | undefined];
  if (block.isCode || !after?.isCode || after.body.length === 0 || after.lead.some(isUserLabel)) return;
  if (!blocks.slice(0, index).some(({ isCode }) => isCode) || /^(jmp|ret)$/.test(lastMnemonic(before) ?? '')) return;
  const hint = 'jump over the data, or move it to after the code or to another section';
  diagnostics.push(
    warning('unreachable-code', 'this never runs: the run ends at the data before it', after.body[0].at, hint),
  );
}

function stretchesOf(section: Section, statements: Statement[], sorting: Sorting): Stretch[] {
  if (section.holds === 'data' && !statements.some(isInstruction))
    return [{ isCode: false, statements, opens: section }];
  if (section.holds === 'code') return [{ isCode: true, statements, opens: section }];
  const blocks = blocksOf(statements);
  const stretches: Stretch[] = [];
  blocks.forEach((block, index) => {
    if (block.body.length === 0) block.isCode = blocks[index - 1]?.isCode ?? true;
    else block.isCode ||= isPartOfCode(blocks, index, sorting);
    warnIfCutOff(blocks, index, sorting);
    let { lead } = block;
    const last = stretches.at(-1);
    if (last?.isCode && !block.isCode) {
      // A label that code jumps to, just before data, is the end of the code.
      const split = lead.findLastIndex((each) => each.kind === 'label' && sorting.uses.branchedTo.has(each.name)) + 1;
      last.statements = last.statements.concat(lead.slice(0, split));
      lead = lead.slice(split);
    }
    if (last?.isCode !== block.isCode) stretches.push({ isCode: block.isCode, statements: [], runBytes: [] });
    const { statements: into, runBytes } = stretches.at(-1) as Stretch;
    const isRun =
      block.isCode && (isReached(blocks, index) || lead.some(isUserLabel)) && isWrittenAs(block, 'bytes', 'numbers');
    if (isRun && block.body[0]?.kind === 'data') runBytes?.push(block.body[0]);
    for (const part of [lead, block.body]) for (const statement of part) into.push(statement);
  });
  stretches[0].opens = section;
  return stretches;
}

/** Code sections come first, in the order in which the text first enters them. */
export function sortIntoStretches(statements: readonly Statement[], sorting: Sorting): Stretch[] {
  const sections = new Map<string, { section: Section; statements: Statement[] }>();
  let section: Section = { kind: 'section', name: '.text', holds: 'mixed' };
  for (const statement of statements) {
    if (statement.kind === 'section') section = statement;
    if (statement.kind === 'equate' || (statement.kind === 'section' && statement.address === undefined)) continue;
    let entry = sections.get(section.name);
    if (!entry) {
      entry = { section, statements: [{ kind: 'label', name: internalName('$$', section.name), at: statement.at }] };
      sections.set(section.name, entry);
    }
    if (statement.kind !== 'section') entry.statements.push(statement);
  }
  const sorted = [...sections.values()].map((entry) => stretchesOf(entry.section, entry.statements, sorting));
  const hasCode = (stretches: Stretch[]): boolean => stretches.some(({ isCode }) => isCode);
  return [...sorted.filter(hasCode), ...sorted.filter((stretches) => !hasCode(stretches))].flat();
}
