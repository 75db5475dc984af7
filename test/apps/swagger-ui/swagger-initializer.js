/* global SwaggerUIBundle, SwaggerUIStandalonePreset */
// The one file of the package that a deployment is meant to edit.
window.onload = () => {
  SwaggerUIBundle({
    url: `${location.origin}/openapi.json`,
    dom_id: '#swagger-ui',
    deepLinking: true,
    validatorUrl: null,
    presets: [SwaggerUIBundle.presets.apis, SwaggerUIStandalonePreset],
    layout: 'StandaloneLayout',
  });
};
