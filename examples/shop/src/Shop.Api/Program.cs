using Shop.Checkout;
using Shop.Core;

var catalog = Catalog.Load();
var app = WebApplication.Create(args);
app.MapGet("/products", () => catalog.Products);
app.MapPost("/bills", (string[] productIds) => new Till(catalog).Charge(productIds));
app.Run();
