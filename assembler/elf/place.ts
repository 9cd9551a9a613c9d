import { hex } from '../../core/bytes.js';
import { InputError } from '../../core/diagnostic.js';
import { DEFAULT_ORIGIN, PAGE_SIZE } from '../../core/layout.js';
import type { Linkage, Program } from '../../core/program.js';
import type { CodeSource } from '../../core/source.js';
import { alignUp, GlobalLayout } from '../global-layout.js';
import type { ElfSymbol } from './file.js';
import { Image } from './image.js';
import type { Inputs } from './inputs.js';
import { ObjectLinker } from './link-object.js';
import { ExecutableLoader } from './load-executable.js';
import { functionAt, sourceName } from './symbols.js';
import type { Trace } from './trace.js';
import { type Choice, runResolver, Variants } from './variants.js';

/** Apart from where other sides have their code, since they may come to share this one's variables. */
const SHARED_OBJECT_ORIGIN = 0x5640_0000n;
/** All that a resolver needs to hand back one function without looking at anything. */
const DECIDES_NOTHING = /^(lea|ret|nop|push|pop|endbr|mov \w+, ([^[]*$|.*@got))/;

export interface Placed {
  program: Omit<Program, 'lines' | 'compiled'>;
  image: Image;
  trace: Trace;
}

type Request = Pick<CodeSource, 'origin' | 'at'>;

function biasOf({ kind, base }: Inputs, { origin, at }: Request): bigint {
  if (kind === 'fixed' && origin !== undefined) {
    throw new InputError('bad-origin', 'this executable has its own addresses', at, 'leave "origin" out');
  }
  if (origin !== undefined && alignUp(origin, PAGE_SIZE) !== origin) {
    throw new InputError('bad-origin', `an executable is loaded at the start of a page, not at ${hex(origin)}`, at);
  }
  return kind === 'fixed' ? 0n : (origin ?? SHARED_OBJECT_ORIGIN) - BigInt(base);
}

function placingOf({ kind }: Inputs, { origin }: Request): Pick<Linkage, 'placement' | 'rigid'> {
  if (kind === 'fixed') return { placement: 'linked' };
  return { placement: origin === undefined ? 'anywhere' : 'origin', ...(kind === 'movable' ? { rigid: true } : {}) };
}

async function placeOnce(
  file: Inputs,
  start: ElfSymbol,
  request: Request,
  layout: GlobalLayout,
  variants: Variants,
): Promise<Placed> {
  const isObject = file.kind === 'object';
  const image = new Image(file, (isObject ? request.origin : undefined) ?? DEFAULT_ORIGIN, layout, request.at);
  const linker = isObject
    ? new ObjectLinker(file, start, image, variants)
    : new ExecutableLoader(file, start, image, variants, biasOf(file, request));
  const { entry, trace } = linker.link();
  return { program: { ...(await image.finish(placingOf(file, request))), entry }, image, trace };
}

async function choose(choice: Choice, file: Inputs, { at }: Request): Promise<void> {
  const { indirect } = choice;
  const resolver = (file.kind === 'object' ? undefined : functionAt(file, indirect.address)) ?? indirect;
  const { program, image, trace } = await placeOnce(file, resolver, { at }, new GlobalLayout(), new Variants());
  const cpuids = trace.instructions.flatMap(({ address, text }) => (text === 'cpuid' ? address : []));
  const address = await runResolver({ ...program, lines: [], compiled: true }, cpuids);
  if (address === undefined) return;
  choice.varies = trace.instructions.some(
    ({ within, text }) => within.start === program.entry && !DECIDES_NOTHING.test(text),
  );
  choice.variant =
    file.kind === 'object'
      ? image.extents.find(({ start, kind }) => start === address && kind === 'function')?.symbol
      : functionAt(file, Number(address - biasOf(file, { at })));
}

/** Links or loads what `wanted` leads to. `start` is that function, or its variant if it is indirect. */
export async function place(
  file: Inputs,
  wanted: ElfSymbol,
  request: Request,
  layout: GlobalLayout,
): Promise<Placed & { start: ElfSymbol; choices: Choice[] }> {
  const variants = new Variants();
  const { choices } = variants;
  if (wanted.kind === 'indirect') variants.ask(wanted);
  for (let resolved = 0; ; ) {
    for (; resolved < choices.length; resolved++) await choose(choices[resolved], file, request);
    const start = wanted.kind === 'indirect' ? variants.known(wanted) : wanted;
    if (!start) {
      const message = `"${sourceName(wanted.name)}" is an indirect function, and its resolver does not run to a variant here`;
      throw new InputError('no-entry', message, request.at, 'name the variant with "entry"');
    }
    const placed = await placeOnce(file, start, request, layout, variants);
    if (resolved === choices.length) return { ...placed, start, choices };
  }
}
