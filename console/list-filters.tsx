import type { ListFilter } from '../src/client';
import { useService } from './service';

export const STATUS = {
  idle: 'idle',
  working: 'working',
  awaiting_approval: 'needs approval',
  ended: 'ended',
};

export const countOf = (filter: ListFilter) => Object.values(filter).filter(Boolean).length;

export function ListFilters({
  filter,
  onChange,
}: {
  filter: ListFilter;
  onChange: (filter: ListFilter) => void;
}) {
  const { agents, isService } = useService();
  const set = (name: keyof ListFilter, value: string | boolean) =>
    onChange({ ...filter, [name]: value || undefined });
  return (
    <details class="filters">
      <summary>Filter {countOf(filter) > 0 && <span class="badge lit">{countOf(filter)}</span>}</summary>
      <div class="fields">
        {isService && (
          <label>
            User
            <input
              type="search"
              placeholder="Whole email, or owner"
              onInput={({ currentTarget }) => set('user', currentTarget.value.trim())}
            />
          </label>
        )}
        <label>
          Agent
          <select onChange={({ currentTarget }) => set('agent', currentTarget.value)}>
            <option value="">Any</option>
            {agents.map(({ key, name }) => (
              <option value={key}>{name}</option>
            ))}
          </select>
        </label>
        <label>
          Status
          <select onChange={({ currentTarget }) => set('status', currentTarget.value)}>
            <option value="">Any</option>
            {Object.entries(STATUS).map(([status, words]) => (
              <option value={status}>{words}</option>
            ))}
          </select>
        </label>
        <label class="tick">
          <input type="checkbox" onChange={({ currentTarget }) => set('failed', currentTarget.checked)} />
          With a failed turn
        </label>
      </div>
    </details>
  );
}
