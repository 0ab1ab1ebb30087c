using System.Text.Json;

namespace Shop.Core;

public record Product(string Id, string Name, decimal Price);

public class Catalog(IReadOnlyList<Product> products)
{
    public IReadOnlyList<Product> Products => products;

    public static Catalog Load()
    {
        var json = File.ReadAllText(Path.Combine(AppContext.BaseDirectory, "catalog.json"));
        return new Catalog(JsonSerializer.Deserialize<Product[]>(json) ?? []);
    }

    public Product Find(string id) =>
        products.FirstOrDefault(product => product.Id == id) ?? throw new KeyNotFoundException($"No product has the id {id}.");
}
