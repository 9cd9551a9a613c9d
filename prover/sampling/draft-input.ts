// A draft as an input that can be replayed.
import type { Slot } from '../../core/slots.js';
import type { Input } from '../claim.js';
import { contentsOf, type Draft, eachRange } from './draft.js';

/** Listing more bytes one by one would take longer than running the code on them. */
const LARGE_BUFFER = 1 << 15;

export function inputOf(draft: Draft): Input {
  const memory = new Map<bigint, number>();
  const large: Input['contents'] = [];
  for (const [index, each] of draft.placed.entries()) {
    const contents = contentsOf(each);
    // Of the junk around a buffer, zeros can be left out, but for a last one to have that page mapped.
    const take = (isJunk: boolean) => (address: number, length: number) => {
      for (let at = address; at < address + length; at++) {
        const byte = contents[at - each.from];
        if (!isJunk || byte !== 0 || (each.overread && at === address + length - 1)) memory.set(BigInt(at), byte);
      }
    };
    if (draft.claim.buffers?.[index] && contents.length > LARGE_BUFFER) {
      const reach = each.stride * (each.rows - 1);
      const [start, end] = [each.address + Math.min(0, reach), each.address + Math.max(0, reach) + each.size];
      large[index] = contents.slice(start - each.from, end - each.from);
      take(true)(each.from, start - each.from);
      take(true)(end, each.to - end);
    } else {
      eachRange({ ...each, overread: 0 }, 'read', take(each.access === 'scratch'));
      eachRange(each, 'read', take(true));
    }
  }
  const slots = new Map(
    draft.slots.map((each) => [each.slot as Slot, draft.valueOf(each)] as const).filter(([, value]) => value !== 0n),
  );
  const args = draft.args.map((each) => draft.valueOf(each));
  return { slots, args, memory, contents: large.length > 0 ? large : undefined, shifts: new Map() };
}
