// Starts two Batons, each with its own folder and store, and stops both when one stops.
import { spawn } from 'node:child_process';
import { join } from 'node:path';

const { PORT = '3000', BACK_OFFICE_PORT = '3001', DATA_DIR = 'data' } = process.env;

const services = Object.entries({ 'front-office': PORT, 'back-office': BACK_OFFICE_PORT }).map(
  ([name, port]) =>
    spawn(process.execPath, [join(import.meta.dirname, '../../dist/main.js')], {
      stdio: 'inherit',
      env: {
        ...process.env,
        PORT: port,
        BATON_CONFIG_DIR: join(import.meta.dirname, name),
        BATON_DATABASE_URL: `sqlite:${join(DATA_DIR, `${name}.db`)}`,
      },
    }),
);

const stop = () => services.forEach((service) => service.kill());
for (const signal of ['SIGINT', 'SIGTERM']) process.on(signal, stop);
for (const service of services) {
  service.on('exit', (code) => {
    process.exitCode ||= code ?? 0;
    stop();
  });
}
