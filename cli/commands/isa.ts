import { newerSetOf } from '../../assembler/newer-sets.js';
import { didYouMean } from '../../dsl/suggest.js';
import { describeIsa, type IsaEntry, type Support } from '../../emulator/isa.js';
import { EXIT, type ExitStatus, UsageError } from '../exit.js';
import { print } from '../output.js';
import { type Colours, coloursFor, indent, paragraphs, type TableCell, table, toJson } from '../render/text.js';

const ABILITIES = ['builtin', 'unicorn', 'native', 'proofs'] as const;

function supportOf({ engines, proofs }: IsaEntry, ability: (typeof ABILITIES)[number]): Support {
  return ability === 'proofs' ? proofs : engines[ability];
}

function level({ level }: Support, { green, yellow, red }: Colours): TableCell {
  return [level, { yes: green, partly: yellow, no: red }[level]];
}

function extensionOf({ extensions }: IsaEntry): string {
  return extensions.join(' + ') || 'base';
}

function overview(entries: IsaEntry[], colours: Colours): string[] {
  const head = ['mnemonic', ...ABILITIES, 'extension', 'leaves undefined'].map(
    (text): TableCell => [text, colours.bold],
  );
  const rows = entries.map((entry) => {
    const [first, ...more] = entry.extensions;
    return [
      entry.mnemonic,
      ...ABILITIES.map((ability) => level(supportOf(entry, ability), colours)),
      first === undefined ? 'base' : first + (more.length > 0 ? ` +${more.length}` : ''),
      entry.leavesUndefined.join(entry.leavesUndefined.some((text) => text.includes(' ')) ? '; ' : ' '),
    ];
  });
  return [...new Set(table([head, ...rows]))];
}

function detail(entry: IsaEntry, colours: Colours): string[] {
  const { mnemonic, aliases, modes, privileged, forms, leavesUndefined } = entry;
  const facts = [
    extensionOf(entry),
    modes.length === 1 && `${modes[0]}-bit mode only`,
    privileged && 'faults in user mode',
    aliases.length > 0 && `also ${aliases.join(', ')}`,
  ];
  const abilities = ABILITIES.map((ability) => {
    const support = supportOf(entry, ability);
    return [ability, level(support, colours), support.reason ?? ''];
  });
  return paragraphs(
    [`${colours.bold(mnemonic)} ${colours.dim(`(${facts.filter(Boolean).join('; ')})`)}`, ...indent(forms)],
    indent([...table(abilities), `leaves undefined: ${leavesUndefined.join('; ') || 'nothing'}`]),
  );
}

/** `name` is a mnemonic, or failing that an extension. */
export function isa(name: string | undefined, json: boolean): ExitStatus {
  const named = name === undefined ? [] : describeIsa(name);
  const all = named.length > 0 ? named : describeIsa();
  const inExtension = ({ extensions }: IsaEntry): boolean =>
    extensions.some((extension) => extension.toLowerCase() === name?.toLowerCase().replace('.', '_'));
  const entries = name === undefined || named.length > 0 ? all : all.filter(inExtension);
  if (name !== undefined && entries.length === 0) {
    const set = newerSetOf(name.toLowerCase());
    if (set) throw new UsageError(`${name} is not supported: it needs ${set}`);
    const known = all.flatMap(({ mnemonic, aliases }) => [mnemonic, ...aliases]);
    throw new UsageError(`there is no instruction or extension called "${name}"`, didYouMean(name, known));
  }
  const colours = coloursFor(process.stdout);
  if (json) print([toJson({ version: 1, instructions: entries })]);
  else
    print(
      named.length > 0 ? paragraphs(...entries.map((entry) => detail(entry, colours))) : overview(entries, colours),
    );
  return EXIT.passed;
}
