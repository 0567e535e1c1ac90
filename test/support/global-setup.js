// The dashboard's page is the one source file that is generated, and git ignores it.
export { buildPage as default } from '../../scripts/build-page.js';
