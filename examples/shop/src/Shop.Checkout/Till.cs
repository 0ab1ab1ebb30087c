using Shop.Core;

namespace Shop.Checkout;

public record Bill(decimal Goods, decimal Shipping)
{
    public decimal Total => Goods + Shipping;
}

public class Till(Catalog catalog)
{
    public Bill Charge(IEnumerable<string> productIds)
    {
        var goods = productIds.Sum(id => catalog.Find(id).Price);
        return new Bill(goods, goods is 0 or >= 30 ? 0 : 3.90m);
    }
}
