import type { ComponentChildren } from 'preact';
import { wordsOf } from './words';

interface Props {
  value: unknown;
  labelOf?: (name: string) => string;
  yes?: string;
  no?: string;
}

/** A tool's arguments, for somebody who reads no JSON. Nothing is left out, since they are asked to approve it. */
export function InWords({ value, labelOf = wordsOf, yes = 'Yes', no = 'No' }: Props) {
  function draw(part: unknown): ComponentChildren {
    if (typeof part === 'boolean') return part ? yes : no;
    if (typeof part === 'number' || (typeof part === 'string' && part)) return part;
    const entries = Object.entries(part ?? {});
    if (entries.length === 0) return part === value ? null : '–';
    return Array.isArray(part) ? (
      <ul>
        {part.map((item) => (
          <li>{draw(item)}</li>
        ))}
      </ul>
    ) : (
      <dl>
        {entries.map(([name, item]) => (
          <div>
            <dt>{labelOf(name)}</dt>
            <dd>{draw(item)}</dd>
          </div>
        ))}
      </dl>
    );
  }
  return <div class="in-words">{draw(value)}</div>;
}
