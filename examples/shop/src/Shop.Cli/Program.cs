using Shop.Checkout;
using Shop.Core;

var bill = new Till(Catalog.Load()).Charge(args);
Console.WriteLine($"{bill.Goods} + {bill.Shipping} shipping = {bill.Total}");
