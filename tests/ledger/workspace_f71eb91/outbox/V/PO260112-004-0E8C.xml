<?xml version='1.0' encoding='UTF-8'?>
<Order xmlns="urn:oasis:names:specification:ubl:schema:xsd:Order-2" xmlns:cac="urn:oasis:names:specification:ubl:schema:xsd:CommonAggregateComponents-2" xmlns:cbc="urn:oasis:names:specification:ubl:schema:xsd:CommonBasicComponents-2">
  <cbc:UBLVersionID>2.1</cbc:UBLVersionID>
  <cbc:ID>PO260112-004-0E8C</cbc:ID>
  <cbc:IssueDate>2026-01-12</cbc:IssueDate>
  <cbc:DocumentCurrencyCode>EUR</cbc:DocumentCurrencyCode>
  <cbc:LineCountNumeric>1</cbc:LineCountNumeric>
  <cac:BuyerCustomerParty>
    <cac:Party>
      <cbc:EndpointID schemeID="0088">4012345000009</cbc:EndpointID>
      <cac:PartyIdentification>
        <cbc:ID schemeID="0088">4012345000009</cbc:ID>
      </cac:PartyIdentification>
      <cac:PartyName>
        <cbc:Name>Buyer</cbc:Name>
      </cac:PartyName>
    </cac:Party>
  </cac:BuyerCustomerParty>
  <cac:SellerSupplierParty>
    <cac:Party>
      <cbc:EndpointID schemeID="0088">4098765000867</cbc:EndpointID>
      <cac:PartyIdentification>
        <cbc:ID schemeID="0088">4098765000867</cbc:ID>
      </cac:PartyIdentification>
      <cac:PartyName>
        <cbc:Name>V</cbc:Name>
      </cac:PartyName>
    </cac:Party>
  </cac:SellerSupplierParty>
  <cac:Delivery>
    <cac:DeliveryLocation>
      <cbc:ID schemeID="0088">4012345000009</cbc:ID>
      <cbc:Name>Buyer</cbc:Name>
    </cac:DeliveryLocation>
    <cac:RequestedDeliveryPeriod>
      <cbc:StartDate>2026-01-26</cbc:StartDate>
      <cbc:EndDate>2026-01-26</cbc:EndDate>
    </cac:RequestedDeliveryPeriod>
  </cac:Delivery>
  <cac:AnticipatedMonetaryTotal>
    <cbc:LineExtensionAmount currencyID="EUR">8000.00</cbc:LineExtensionAmount>
    <cbc:PayableAmount currencyID="EUR">8000.00</cbc:PayableAmount>
  </cac:AnticipatedMonetaryTotal>
  <cac:OrderLine>
    <cac:LineItem>
      <cbc:ID>1</cbc:ID>
      <cbc:Quantity unitCode="C62">80</cbc:Quantity>
      <cbc:LineExtensionAmount currencyID="EUR">8000.00</cbc:LineExtensionAmount>
      <cac:Delivery>
        <cac:DeliveryLocation>
          <cbc:ID schemeID="0088">4012345000009</cbc:ID>
          <cbc:Name>Buyer</cbc:Name>
        </cac:DeliveryLocation>
        <cac:RequestedDeliveryPeriod>
          <cbc:StartDate>2026-01-26</cbc:StartDate>
          <cbc:EndDate>2026-01-26</cbc:EndDate>
        </cac:RequestedDeliveryPeriod>
      </cac:Delivery>
      <cac:Price>
        <cbc:PriceAmount currencyID="EUR">100</cbc:PriceAmount>
      </cac:Price>
      <cac:Item>
        <cbc:PackSizeNumeric>1</cbc:PackSizeNumeric>
        <cbc:Name>D</cbc:Name>
        <cac:BuyersItemIdentification>
          <cbc:ID>D</cbc:ID>
        </cac:BuyersItemIdentification>
      </cac:Item>
    </cac:LineItem>
  </cac:OrderLine>
</Order>
