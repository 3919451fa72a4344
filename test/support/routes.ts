import 'reflect-metadata';
import { RequestMethod } from '@nestjs/common';
import { ServingModule } from '../../src/app/serving.module.js';

function controllersOf(root) {
  const [modules, controllers] = [new Set([root]), new Set()];
  for (const module of modules) {
    const listed = (key) => [
      ...(module[key] ?? []),
      ...(Reflect.getMetadata(key, module.module ?? module) ?? []),
    ];
    for (const imported of listed('imports')) modules.add(imported);
    for (const controller of listed('controllers')) controllers.add(controller);
  }
  return [...controllers];
}

function* routesOf(controller) {
  for (let type = controller.prototype; type; type = Object.getPrototypeOf(type)) {
    for (const { value } of Object.values(Object.getOwnPropertyDescriptors(type))) {
      if (typeof value !== 'function' || !Reflect.hasMetadata('method', value)) continue;
      const method = RequestMethod[Reflect.getMetadata('method', value)];
      for (const base of [Reflect.getMetadata('path', controller)].flat()) {
        for (const rest of [Reflect.getMetadata('path', value)].flat()) {
          yield `${method} ${`/${base}/${rest}`.replace(/\/+/g, '/').replace(/(.)\/$/, '$1')}`;
        }
      }
    }
  }
}

/** Every route that the service's controllers declare, such as `GET /api/files/:id`. */
export const everyRoute = (): string[] =>
  controllersOf(ServingModule).flatMap((controller) => [...routesOf(controller)]);
