import { useState } from 'preact/hooks';
import { useService } from './service';

/** One agent between those that it is linked to. It stays readable however many lines a drawing would have. */
export function Neighbours({ first }: { first?: string }) {
  const { agents, nameOf } = useService();
  const [picked, pick] = useState<string>();
  const busiest = agents.toSorted((a, b) => b.handoffs.length - a.handoffs.length)[0];
  const centre = picked ?? first ?? busiest?.key ?? '';
  const targets = agents.find(({ key }) => key === centre)?.handoffs ?? [];
  const sources = agents.filter(({ handoffs }) => handoffs.includes(centre)).map(({ key }) => key);

  const group = (label: string, keys: string[]) => (
    <div role="group" aria-label={label}>
      <small>
        {label} ({keys.length})
      </small>
      <div class="chips">
        {keys
          .toSorted((a, b) => nameOf(a).localeCompare(nameOf(b)))
          .map((key) => (
            <button
              key={key}
              onClick={({ currentTarget }) => {
                // The button may be about to go.
                currentTarget.closest('.neighbours')?.querySelector('select')?.focus();
                pick(key);
              }}
            >
              {nameOf(key)}
            </button>
          ))}
      </div>
    </div>
  );

  return (
    <div class="neighbours">
      {group('Is handed to by', sources)}
      <span class="arrow" aria-hidden="true">
        →
      </span>
      <select
        aria-label="Show the handoffs of"
        value={centre}
        onChange={({ currentTarget }) => pick(currentTarget.value)}
      >
        {[...new Set([...agents.map(({ key }) => key), centre])].map((key) => (
          <option value={key}>{nameOf(key)}</option>
        ))}
      </select>
      <span class="arrow" aria-hidden="true">
        →
      </span>
      {group('Hands to', targets)}
    </div>
  );
}
