export { csrfToken, Html, html, type Content } from '../../platform/text/html.js';
